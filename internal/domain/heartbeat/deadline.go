package heartbeat

import (
	"fmt"
	"slices"
	"time"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

// A pull that has not come back by then was lost with its worker.
const pullLostAfter = 30 * time.Second

// Deadline is when the heartbeat goes down unless a ping arrives, or zero.
func (t *Tracker) Deadline(plan *Plan) monitor.Instant {
	var deadline monitor.Instant
	started := t.StartedAt()
	allowance := plan.Grace
	if started != 0 {
		allowance += plan.Limit
		if allowance > 0 {
			deadline = started.Add(allowance)
		}
	}
	// A job that keeps starting and never ends must not postpone the deadline.
	if t.Due != 0 && !t.Missed {
		deadline = monitor.Soonest(deadline, t.Due.Add(allowance))
	}
	return deadline
}

// Wake is when the heartbeat must next be evaluated or pulled, or zero.
func (t *Tracker) Wake(plan *Plan, state monitor.State, now monitor.Instant) monitor.Instant {
	switch {
	case t.Paused:
		return 0
	case t.PullRequestedAt != 0:
		return t.PullRequestedAt.Add(pullLostAfter)
	}
	wake := t.Deadline(plan)
	if t.canBeLate(state) {
		wake = monitor.Soonest(wake, t.Due)
	}
	if t.polls(plan) {
		wake = monitor.Soonest(wake, max(t.PulledAt.Add(plan.pollEvery(now)), now))
	}
	// A schedule of seconds must not bypass the limit on polling.
	if t.WantsPull(plan, wake) {
		return max(wake, t.PulledAt.Add(plan.MinPoll/3))
	}
	return wake
}

func (t *Tracker) canBeLate(state monitor.State) bool {
	return t.Due != 0 && !t.Missed && state != monitor.Late && state != monitor.Down
}

// polls is also true for a hybrid whose pings have stopped, so that it can recover without one.
func (t *Tracker) polls(plan *Plan) bool {
	failedOnPull := t.Failures > 0 && t.Reported >= t.LastPing
	return plan.Mode == monitor.ModePull || (plan.Mode == monitor.ModeHybrid && (t.Missed || failedOnPull))
}

// WantsPull reports whether the URL must be read before the heartbeat is evaluated.
func (t *Tracker) WantsPull(plan *Plan, now monitor.Instant) bool {
	if t.Paused || plan.Mode == monitor.ModePush {
		return false
	}
	unread := func(at monitor.Instant) bool { return at != 0 && t.PulledAt < at && at <= now }
	switch {
	case unread(t.Deadline(plan)):
		return true
	case plan.Mode == monitor.ModePull && unread(t.Due):
		return true
	}
	return t.polls(plan) && unread(t.PulledAt.Add(plan.pollEvery(now)))
}

// Evaluate returns the state that follows from the lack of pings, if there is one. Every ping
// up to now must have been recorded, except those lost in the gaps, which are oldest first.
func (t *Tracker) Evaluate(plan *Plan, state monitor.State, now monitor.Instant, gaps []Gap) (seen monitor.Observation, shows bool) {
	if t.Paused {
		return seen, false
	}
	if plan.Mode != monitor.ModePull {
		for _, gap := range gaps {
			t.skipGap(plan, gap, now)
		}
	}
	if deadline := t.Deadline(plan); deadline != 0 && deadline <= now {
		return t.markDown(plan, deadline, now), true
	}
	if t.canBeLate(state) && t.Due <= now {
		return monitor.Observation{State: monitor.Late, Since: t.Due, Cause: "A ping was due at " + plan.stamp(t.Due)}, true
	}
	return seen, false
}

func (t *Tracker) markDown(plan *Plan, deadline, now monitor.Instant) monitor.Observation {
	seen := monitor.Observation{State: monitor.Down, Since: deadline, Reason: monitor.ReasonMissed}
	seen.Cause = "The job did not run: a ping was due at " + plan.stamp(t.Due)
	if t.LastPing != 0 {
		seen.Cause += ", and the last one arrived at " + plan.stamp(t.LastPing)
	}
	started := t.StartedAt()
	allowance := plan.Grace
	if started != 0 {
		allowance += plan.Limit
		seen.Reason = monitor.ReasonHung
		seen.Cause = fmt.Sprintf("The job started at %s and had not finished %s later",
			plan.stamp(started), text.Duration(max(deadline.Sub(started), 0)))
	}
	if t.PullError != "" {
		seen.Cause += ". Its URL could not be read: " + t.PullError
	}
	overdue := t.Due != 0 && !t.Missed && t.Due.Add(allowance) <= now
	for i, run := range t.Running {
		t.Running[i].Hung = run.Hung || overdue || run.At.Add(allowance) <= now
	}
	// A run that hung on time has used up the ping that was due.
	usedUp := t.Due != 0 && t.Due <= now && t.StartedAt() == 0
	t.Missed = t.Missed || overdue || usedUp
	return seen
}

// skipGap moves the deadline past a gap in which the awaited ping may have been sent.
func (t *Tracker) skipGap(plan *Plan, gap Gap, now monitor.Instant) {
	if gap.From > now {
		return
	}
	lostEnd := func(r Run) bool {
		return !r.Hung && r.At.Add(plan.Grace+plan.Limit) <= now && gap.overlap(r.At, r.At.Add(plan.Grace+plan.Limit)) > 0
	}
	lostRun := slices.ContainsFunc(t.Running, lostEnd)
	t.Running = slices.DeleteFunc(t.Running, lostEnd)
	if gap.To <= t.From || t.Missed {
		return
	}
	lostPing := t.Due != 0 && t.mayHaveLost(plan, gap)
	if t.Due <= now && (lostRun || lostPing) {
		t.SkippedGap = gap
		t.expect(plan, gap.To)
	}
}

func (t *Tracker) mayHaveLost(plan *Plan, gap Gap) bool {
	from := t.Due.Add(-min(t.Due.Sub(t.From)/10, maxSkew))
	to := t.Due.Add(plan.Grace)
	switch {
	case plan.Schedule != nil:
	case t.From != t.LastPing:
		from = t.From // When in the period the job runs is no longer known.
	case t.LastInterval > 0 && t.LastInterval < plan.Period:
		// The last ping that a quicker job would send before it is due.
		from = min(from, t.From.Add(plan.Period.Truncate(t.LastInterval)-t.LastInterval/10))
	}
	if t.StartedAt() != 0 {
		to = to.Add(plan.Limit)
	}
	overlap := gap.overlap(from, to)
	if t.SkippedGap == (Gap{}) {
		return overlap > 0
	}
	// Short restarts, one after another, must not postpone the alert forever.
	return overlap >= to.Sub(from)/2 || (gap.From <= t.Due && t.Due <= gap.To)
}
