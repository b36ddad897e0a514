package jobs

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// While a database is away the same failure comes every second.
const repeatLogAfter = 30 * time.Second

var loggedAt sync.Map // message → time.Time

func isNews(message string) bool {
	if at, ok := loggedAt.Load(message); ok && time.Since(at.(time.Time)) < repeatLogAfter {
		return false
	}
	loggedAt.Store(message, time.Now())
	return true
}

// warn logs a failure that will be tried again, unless it is only the shutdown.
func warn(ctx context.Context, message string, err error) {
	if err != nil && ctx.Err() == nil && isNews(message) {
		slog.Warn(message, "error", err)
	}
}

// warningsOnly keeps River's running commentary out of the log.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h warningsOnly) Handle(ctx context.Context, record slog.Record) error {
	if !isNews(record.Message) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

type failureLog struct{}

func (failureLog) HandleError(ctx context.Context, job *rivertype.JobRow, err error) *river.ErrorHandlerResult {
	warn(ctx, "a job of kind "+job.Kind+" failed", err)
	return nil
}

func (failureLog) HandlePanic(_ context.Context, job *rivertype.JobRow, cause any, stack string) *river.ErrorHandlerResult {
	slog.Error("a job panicked", "kind", job.Kind, "panic", cause, "stack", stack)
	return nil
}
