// Package checker runs the checks of one location: under limits, never blaming a
// target for our own failures, and handing the results on in small batches.
package checker

import (
	"cmp"
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/internal/config"
	"stillup/internal/domain/monitor"
	"stillup/internal/netguard"
	"stillup/internal/probe"
)

const (
	// A check may always start this late, even if its monitor's interval is shorter.
	minLateness = 2 * time.Second
	// A check that waits this long for the process's CPUs or slots shows that it has too much to do.
	overloadedAfter = 2 * time.Second
)

// Check is a scheduled check with the settings to carry it out.
type Check struct {
	monitor.ScheduledCheck
	WorkspaceID uuid.UUID
	Spec        *monitor.Spec
	Reach       netguard.Reach
	Trend       *Trend
	// Skew is how far the server's clock, by which runs are numbered, is ahead of this one.
	Skew time.Duration
}

// Checker is safe for concurrent use.
type Checker struct {
	location string
	prober   *probe.Prober
	limits   *limits
	pace     *pace
	pulse    pulse
	tally    tally
	breaker  *breaker
	results  *batcher
}

// New returns a checker with the limits and canaries of cfg. Run passes its
// results to deliver, again and again until it succeeds.
func New(cfg config.Config, guard *netguard.Guard, prober *probe.Prober, deliver func(context.Context, []monitor.Result) error) *Checker {
	c := &Checker{
		location: cfg.Location,
		prober:   prober,
		limits:   newLimits(cfg.CheckConcurrency),
		pace:     newPace(),
		breaker:  newBreaker(guard, cfg.Canaries),
		results:  newBatcher(deliver),
	}
	c.pulse.beat(time.Now())
	return c
}

// Run delivers results until ctx ends, and then what is left.
func (c *Checker) Run(ctx context.Context) {
	go c.pulse.run(ctx)
	go c.breaker.run(ctx)
	c.results.run(ctx)
}

// CaughtUpAt is when results were last delivered, or now if none waits.
func (c *Checker) CaughtUpAt() time.Time {
	c.results.mu.Lock()
	defer c.results.mu.Unlock()
	return cmp.Or(c.results.behindSince, time.Now())
}

// Healthy reports whether this location's own network works.
func (c *Checker) Healthy() bool { return !c.breaker.isOpen() }

// Check carries out one scheduled check now, unless it is or becomes older than its interval.
func (c *Checker) Check(ctx context.Context, check Check) {
	expires := check.Run.Time().Add(max(check.Spec.Interval(), minLateness) - check.Skew)
	release, ok := c.admit(ctx, check, expires)
	if !ok {
		c.tally.dropped()
		return
	}
	began := time.Now()
	c.tally.began(began.Add(check.Skew).Sub(check.Run.Time()))
	seen := c.prober.Check(ctx, probe.Request{Key: check.MonitorID, Settings: &check.Spec.Settings, Reach: check.Reach})
	release()
	unhealthy := !seen.OK || seen.Degraded
	switch {
	case unhealthy && c.pulse.stalledSince(began):
		seen.Inconclusive = true
		seen.Error = "Stillup itself was stalled during the check."
	case c.breaker.isOpen() || unhealthy && c.breaker.failedSince(ctx, began):
		seen.Inconclusive = true
		seen.Error = "This location's own network is failing."
	}
	if ctx.Err() != nil {
		return
	}
	seen.CheckedAt = seen.CheckedAt.Add(check.Skew)
	r := monitor.NewResult(seen, c.location)
	r.MonitorID = check.MonitorID
	r.WorkspaceID = check.WorkspaceID
	r.Version = check.Version
	r.Run = check.Run
	c.results.add(r, check.Trend.mayChangeState(r.Verdict, check.Spec))
}

// admit waits for the CPUs and then for a slot. A check that may change a state does not wait for the CPUs.
func (c *Checker) admit(ctx context.Context, check Check, expires time.Time) (release func(), ok bool) {
	if asked := time.Now(); asked.Before(expires) && !check.Trend.undecided(check.Spec) {
		paced := c.pace.admit(ctx, expires)
		if !paced || time.Since(asked) > overloadedAfter {
			c.limits.strained.note()
		}
		if !paced {
			return nil, false
		}
	}
	return c.limits.acquire(ctx, check, expires)
}
