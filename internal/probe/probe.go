// Package probe runs the checks that package checkspec describes. Each check type has one file
// and one entry in types.go. All of them dial through the address guard and finish within one deadline.
package probe

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe/cache"
	"stillup/internal/probe/checkerr"
	"stillup/internal/probe/rdap"
)

// Prober runs checks. It is safe for concurrent use.
type Prober struct {
	guard  *netguard.Guard
	now    func() time.Time
	idle   idleConns
	tokens cache.LRU[tokenKey, accessToken]
	rdap   *rdap.Client
}

// New returns a prober that dials through guard.
func New(guard *netguard.Guard) *Prober {
	return &Prober{guard: guard, now: time.Now, tokens: cache.New[tokenKey, accessToken](), rdap: rdap.NewClient()}
}

// Request is one check to run.
type Request struct {
	// Key is the monitor's ID. It is zero for a test, which neither reuses nor keeps a connection or token.
	Key uuid.UUID
	// Settings are normalized. They are only read, so checks may share them.
	Settings *checkspec.Settings
	Reach    netguard.Reach
}

// run is the state of one check.
type run struct {
	Request
	prober   *Prober
	ctx      context.Context
	deadline time.Time
	result   checkspec.Result
	// activity completes "Timed out after 10 s while …".
	activity string
	// reached is set once anything at the target's address has responded.
	reached bool
	// runtimeSecrets are secrets that the check obtained while it ran, such as cookies.
	runtimeSecrets []string
}

// Check runs one check and returns by the settings' timeout.
func (p *Prober) Check(ctx context.Context, req Request) checkspec.Result {
	r, cancel := p.start(ctx, req)
	defer cancel()
	err := r.execute()
	r.finish(ctx, err)
	return r.result
}

// execute runs the check, measures it and applies the assertions on its duration.
func (r *run) execute() error {
	began := time.Now()
	err := r.dispatch()
	if r.result.Duration == 0 {
		r.result.Duration = time.Since(began)
	}
	if err != nil {
		return err
	}
	return r.assertDuration(r.Settings.Assertions, r.result.Duration)
}

func (p *Prober) start(ctx context.Context, req Request) (*run, context.CancelFunc) {
	r := &run{Request: req, prober: p, result: checkspec.Result{CheckedAt: p.now().UTC()}}
	ctx, cancel := context.WithTimeout(ctx, req.Settings.Timeout())
	r.ctx = ctx
	r.deadline, _ = ctx.Deadline()
	return r, cancel
}

// dispatch recovers from a panic, because one strange response must not stop every other check.
func (r *run) dispatch() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			slog.Error("check panicked", "monitor_id", r.Key, "type", r.Settings.Type,
				"cause", r.sanitize(fmt.Sprint(cause), maxErrorBytes), "stack", string(debug.Stack()))
			err = checkerr.Inconclusivef("The check hit an internal error; the server's log has the details")
		}
	}()
	check, ok := probes[r.Settings.Type]
	if !ok {
		return checkerr.Inconclusivef("This location does not know checks of type %q; update it", r.Settings.Type)
	}
	return check(r)
}

func (r *run) finish(caller context.Context, err error) {
	result := &r.result
	settings := r.Settings
	switch {
	case err != nil && ended(caller):
		result.Inconclusive = true
		result.Error = "The check was stopped before it finished"
	case isInconclusive(err):
		result.Inconclusive = true
		result.Error = r.explain(err)
	case settings.ExpectUnreachable && r.reached:
		result.Error = "The target responded, but is expected to be unreachable"
	case settings.ExpectUnreachable && !isRefusedByGuard(err):
		result.OK = true
	case err != nil:
		result.Error = r.explain(err)
	default:
		result.OK = true
		limit := time.Duration(settings.DegradedAfterMS) * time.Millisecond
		if limit > 0 && result.Duration > limit && !result.Degraded {
			r.degrade("Slow: took %d ms, over the limit of %d ms", result.Duration.Milliseconds(), settings.DegradedAfterMS)
		}
	}
	if result.OK {
		result.Evidence = ""
	} else {
		result.Degraded = false
	}
	result.Error = r.sanitize(result.Error, maxErrorBytes)
	result.Evidence = r.sanitize(result.Evidence, maxEvidenceBytes)
}

// ended looks at the clock too, since a socket's deadline can fire before the context's.
func ended(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ctx.Err() != nil || (ok && !time.Now().Before(deadline))
}

func (r *run) degrade(format string, args ...any) {
	r.result.Degraded = true
	r.result.Error = fmt.Sprintf(format, args...)
}

func addSince(phase *time.Duration, start time.Time) { *phase += time.Since(start) }

// deadlineAfter is the time after wait, or the check's deadline if that comes first.
func (r *run) deadlineAfter(wait time.Duration) time.Time {
	if at := time.Now().Add(wait); at.Before(r.deadline) {
		return at
	}
	return r.deadline
}
