// Package checker runs the checks of one location: under limits, never blaming a
// target for our own trouble, and handing the results on in small batches.
package checker

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/internal/monitor"
	"stillup/internal/netguard"
	"stillup/internal/probe"
)

// An order of a monitor with a shorter interval may still be this late.
const leastPatience = 2 * time.Second

// Check is an order with the settings to carry it out.
type Check struct {
	monitor.Order
	WorkspaceID uuid.UUID
	Spec        *monitor.Spec
	Reach       netguard.Reach
	Trend       *Trend
}

// Checker is safe for concurrent use.
type Checker struct {
	location string
	prober   *probe.Prober
	limits   *limits
	pulse    pulse
	outbox   *outbox
}

// New returns a checker that runs up to concurrency checks at once. Run passes
// their results to deliver, again and again until it succeeds.
func New(location string, prober *probe.Prober, concurrency int, deliver func(context.Context, []monitor.Result) error) *Checker {
	c := &Checker{location: location, prober: prober, limits: newLimits(concurrency), outbox: newOutbox(deliver)}
	c.pulse.beat(time.Now())
	return c
}

// Run delivers results until ctx ends, and then what is left.
func (c *Checker) Run(ctx context.Context) {
	go c.pulse.run(ctx)
	c.outbox.run(ctx)
}

// Check carries out one order now, unless it is or becomes older than its interval.
func (c *Checker) Check(ctx context.Context, check Check) {
	expires := check.Run.Time().Add(max(check.Spec.Interval(), leastPatience))
	release, ok := c.limits.acquire(ctx, check, expires)
	if !ok {
		return
	}
	began := time.Now()
	seen := c.prober.Check(ctx, probe.Request{Key: check.MonitorID, Settings: &check.Spec.Settings, Reach: check.Reach})
	release()
	if ctx.Err() != nil {
		return
	}
	if (!seen.OK || seen.Degraded) && c.pulse.stalledSince(began) {
		seen.Inconclusive, seen.Error = true, "Stillup itself was stalled during the check."
	}
	r := monitor.NewResult(seen, c.location)
	r.MonitorID, r.WorkspaceID, r.Version, r.Run = check.MonitorID, check.WorkspaceID, check.Version, check.Run
	c.outbox.add(r, check.Trend.mayChangeState(r.Verdict, check.Spec))
}
