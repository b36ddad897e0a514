package jobs

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"stillup/internal/lib/throttle"
)

// throttledLog leaves out repeats, because while a database is unavailable, the same failure happens every second.
type throttledLog struct {
	logger   *slog.Logger
	now      func() time.Time
	throttle *throttle.Throttle
}

func newThrottledLog(logger *slog.Logger) *throttledLog {
	return &throttledLog{logger: logger, now: time.Now, throttle: throttle.New()}
}

func (l *throttledLog) allow(key string) bool { return l.throttle.Allow(key, l.now()) }

func (l *throttledLog) warn(message string, args ...any) { l.write(slog.LevelWarn, message, args...) }

func (l *throttledLog) write(level slog.Level, message string, args ...any) {
	if l.allow(message) {
		l.logger.Log(context.Background(), level, message, args...)
	}
}

// logFailures is River middleware that logs each job that fails, times out or is given up on.
// River stores every failure with its job, but logs them only among its routine messages.
func (l *throttledLog) logFailures(ctx context.Context, job *rivertype.JobRow, work func(context.Context) error) error {
	err := work(ctx)
	if err == nil {
		return nil
	}
	// The job's timeout is not part of ctx, so this is a shutdown, after which River runs the job again.
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return err
	}
	message := "job failed"
	if errors.Is(err, context.DeadlineExceeded) {
		message = "job timed out"
	}
	_, cancelled := errors.AsType[*rivertype.JobCancelError](err)
	willRetry := !cancelled && job.Attempt < job.MaxAttempts
	if l.allow(job.Kind + ": " + err.Error()) {
		l.logger.Warn(message, "kind", job.Kind, "job_id", job.ID, "attempt", job.Attempt, "will_retry", willRetry, "error", err)
	}
	return err
}

// riverHandler passes on River's own warnings and errors, and drops its routine messages.
type riverHandler struct {
	slog.Handler
	log *throttledLog
}

func (h riverHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h riverHandler) Handle(ctx context.Context, record slog.Record) error {
	if !h.log.allow(record.Message) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

// panicLog adds the stack, which River's own line about a panic lacks.
type panicLog struct{ logger *slog.Logger }

func (panicLog) HandleError(context.Context, *rivertype.JobRow, error) *river.ErrorHandlerResult {
	return nil // logFailures has logged it
}

func (p panicLog) HandlePanic(_ context.Context, job *rivertype.JobRow, cause any, stack string) *river.ErrorHandlerResult {
	p.logger.Error("job panicked", "kind", job.Kind, "job_id", job.ID, "panic", cause, "stack", stack)
	return nil
}
