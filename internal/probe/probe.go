// Package probe checks targets. Each kind of check is one file and one
// registration in types.go; all of them dial through the address guard and
// finish within one deadline.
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
	// Key is the monitor, or zero for a test, which neither uses nor leaves a connection or token.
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
	// doing completes "Timed out after 10 s while …".
	doing string
	// reached is set once anything at the target's address has answered.
	reached bool
	// learned are secrets that came up during the check, such as cookies.
	learned []string
}

// Check runs one check and returns by the settings' timeout.
func (p *Prober) Check(ctx context.Context, req Request) checkspec.Result {
	r, cancel := p.start(ctx, req)
	defer cancel()
	began := time.Now()
	err := r.dispatch()
	if r.result.Duration == 0 {
		r.result.Duration = time.Since(began)
	}
	if err == nil {
		err = r.assertDuration(r.Settings.Assertions, r.result.Duration)
	}
	r.conclude(ctx, err)
	return r.result
}

func (p *Prober) start(ctx context.Context, req Request) (*run, context.CancelFunc) {
	r := &run{Request: req, prober: p, result: checkspec.Result{CheckedAt: p.now().UTC()}}
	ctx, cancel := context.WithTimeout(ctx, req.Settings.Timeout())
	r.ctx = ctx
	r.deadline, _ = ctx.Deadline()
	return r, cancel
}

// dispatch survives a panic: a strange reply must not stop every other check.
func (r *run) dispatch() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			slog.Error("check panicked", "monitor", r.Key, "cause", r.publish(fmt.Sprint(cause), maxErrorBytes), "stack", string(debug.Stack()))
			err = checkerr.Inconclusivef("The check hit an internal error; the server's log has the details")
		}
	}()
	check, ok := probes[r.Settings.Type]
	if !ok {
		return checkerr.Inconclusivef("This location does not know checks of type %q; update it", r.Settings.Type)
	}
	return check(r)
}

func (r *run) conclude(caller context.Context, err error) {
	res := &r.result
	s := r.Settings
	switch {
	case err != nil && ended(caller):
		res.Inconclusive = true
		res.Error = "The check was stopped before it finished"
	case isOurTrouble(err):
		res.Inconclusive = true
		res.Error = r.explain(err)
	case s.ExpectUnreachable && r.reached:
		res.Error = "The target answered, but is expected to be unreachable"
	case s.ExpectUnreachable && !isRefusedByGuard(err):
		res.OK = true
	case err != nil:
		res.Error = r.explain(err)
	default:
		res.OK = true
		if limit := s.DegradedAfterMS; limit > 0 && !res.Degraded && res.Duration > time.Duration(limit)*time.Millisecond {
			r.degrade("Slow: took %d ms, over the limit of %d ms", res.Duration.Milliseconds(), limit)
		}
	}
	if res.OK {
		res.Evidence = ""
	} else {
		res.Degraded = false
	}
	res.Error = r.publish(res.Error, maxErrorBytes)
	res.Evidence = r.publish(res.Evidence, maxEvidenceBytes)
}

// ended looks at the clock too, since a socket's deadline can fire before the context's.
func ended(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ctx.Err() != nil || ok && !time.Now().Before(deadline)
}

func (r *run) degrade(format string, args ...any) {
	r.result.Degraded = true
	r.result.Error = fmt.Sprintf(format, args...)
}

func addSince(phase *time.Duration, start time.Time) { *phase += time.Since(start) }

// within is the time after wait, or the check's deadline if that comes first.
func (r *run) within(wait time.Duration) time.Time {
	if at := time.Now().Add(wait); at.Before(r.deadline) {
		return at
	}
	return r.deadline
}
