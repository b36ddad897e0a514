package heartbeat

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

// MaxRuns is how many overlapping runs are followed.
const MaxRuns = 32

// How many ended runs are remembered, to recognize their retries.
const keptEnds = 8

// Tracker is all that is remembered about a heartbeat between pings.
type Tracker struct {
	// Pings counts every ping, and so numbers the log.
	Pings int64 `cbor:"1,keyasint,omitempty"`
	// LastPing is the last success or failure.
	LastPing     monitor.Instant `cbor:"2,keyasint,omitempty"`
	LastDuration time.Duration   `cbor:"3,keyasint,omitempty"`
	// LastInterval is the time between the last two, which may be well under the period.
	LastInterval time.Duration `cbor:"4,keyasint,omitempty"`
	// Due follows from From: the last ping, a resumption or the end of a gap.
	From monitor.Instant `cbor:"5,keyasint,omitempty"`
	Due  monitor.Instant `cbor:"6,keyasint,omitempty"`
	// Missed is true once the ping that was due has been declared missing.
	Missed   bool  `cbor:"7,keyasint,omitempty"`
	Failures int   `cbor:"8,keyasint,omitempty"`
	Running  []Run `cbor:"9,keyasint,omitempty"`
	Ended    []Run `cbor:"10,keyasint,omitempty"`
	// SkippedGap is the gap in Stillup's own availability for which Due was moved, until the next ping.
	SkippedGap Gap `cbor:"11,keyasint,omitzero"`

	PullRequestedAt monitor.Instant `cbor:"12,keyasint,omitempty"`
	PulledAt        monitor.Instant `cbor:"13,keyasint,omitempty"`
	PullError       string          `cbor:"14,keyasint,omitempty"`
	// Reported is the time that the last pulled response gave.
	Reported monitor.Instant `cbor:"15,keyasint,omitempty"`

	// WakeAt is the time for which the sweep is set.
	WakeAt monitor.Instant `cbor:"16,keyasint,omitempty"`
	Paused bool            `cbor:"17,keyasint,omitempty"`
}

// Run is a run that started, or that ended, at the given time.
type Run struct {
	ID     uuid.UUID       `cbor:"1,keyasint,omitzero"`
	At     monitor.Instant `cbor:"2,keyasint"`
	Hung   bool            `cbor:"3,keyasint,omitempty"`
	Failed bool            `cbor:"4,keyasint,omitempty"`
}

// Record records a filtered ping and fills in its derived fields. It returns the state that the ping shows, if any.
func (t *Tracker) Record(plan *Plan, ping *Ping) (seen monitor.Observation, shows bool) {
	t.Pings++
	switch {
	case ping.Ignored != "" || ping.Kind == Log:
	case t.Paused:
		ping.Ignored = IgnoredPaused
	case t.repeats(plan, ping):
		ping.Ignored = IgnoredRepeat
	case ping.Kind == Start:
		t.Running = slices.DeleteFunc(t.Running, func(r Run) bool { return r.ID == ping.RunID })
		t.Running = append(t.Running[max(len(t.Running)-MaxRuns+1, 0):], Run{ID: ping.RunID, At: ping.At})
	default:
		t.end(plan, ping)
		return t.verdict(plan, ping), true
	}
	return seen, false
}

// repeats looks only a short way back, since some jobs use one id for every run.
func (t *Tracker) repeats(plan *Plan, ping *Ping) bool {
	recent := func(r Run) bool {
		return r.ID == ping.RunID && ping.At.Sub(r.At) < min(plan.spacing(ping.At)/2, maxRetryWindow)
	}
	switch {
	case ping.RunID == uuid.Nil:
		return false
	case ping.Kind == Start:
		return slices.ContainsFunc(t.Running, recent) || slices.ContainsFunc(t.Ended, recent)
	}
	return slices.ContainsFunc(t.Ended, func(r Run) bool { return r.Failed == (ping.Kind == Fail) && recent(r) })
}

func (t *Tracker) end(plan *Plan, ping *Ping) {
	if i := slices.IndexFunc(t.Running, func(r Run) bool { return r.ID == ping.RunID }); i >= 0 {
		// A run that was declared hung, and has no ID, may not be the one that ends now.
		run := t.Running[i]
		if !run.Hung || run.ID != uuid.Nil || ping.At < plan.DueAfter(run.At) {
			ping.Duration = cmp.Or(ping.Duration, max(ping.At.Sub(run.At), time.Millisecond))
		}
		t.Running = slices.Delete(t.Running, i, i+1)
	} else if ping.RunID == uuid.Nil {
		t.Running = nil
	}
	if ping.RunID != uuid.Nil {
		t.Ended = append(t.Ended[max(len(t.Ended)-keptEnds+1, 0):], Run{ID: ping.RunID, At: ping.At, Failed: ping.Kind == Fail})
	}
	// The clocks of two web processes may differ a little.
	at := max(ping.At, t.LastPing)
	if t.LastPing != 0 {
		t.LastInterval = at.Sub(t.LastPing)
	}
	t.LastPing = at
	t.LastDuration = ping.Duration
	t.SkippedGap = Gap{}
	t.expect(plan, at)
}

func (t *Tracker) expect(plan *Plan, from monitor.Instant) {
	t.From = from
	t.Due = plan.DueAfter(from)
	t.Missed = false
}

func (t *Tracker) verdict(plan *Plan, ping *Ping) monitor.Observation {
	seen := monitor.Observation{State: monitor.Down, Since: ping.At}
	switch {
	case ping.Kind == Fail:
		seen.Reason = monitor.ReasonFailed
		seen.Cause = failure(ping)
	case plan.Limit > 0 && ping.Duration > plan.Limit:
		seen.Reason = monitor.ReasonTooSlow
		seen.Cause = fmt.Sprintf("The job took %s, longer than its limit of %s",
			text.Duration(ping.Duration+time.Second/2-1), text.Duration(plan.Limit))
	default:
		t.Failures = 0
		seen.State = monitor.Up
		return seen
	}
	ping.Problem = seen.Cause
	t.Failures++
	if t.Failures < plan.FailThreshold {
		seen.State = monitor.Degraded
	}
	return seen
}

func failure(ping *Ping) string {
	cause := "The job ran and failed"
	if ping.ExitCode != nil && *ping.ExitCode != 0 {
		cause += fmt.Sprintf(" with exit code %d", *ping.ExitCode)
	}
	if ping.Message != "" {
		cause += ": " + ping.Message
	}
	return cause
}

// Replan applies new settings. Neither an edit nor time spent paused makes a job overdue at once.
func (t *Tracker) Replan(plan *Plan, paused bool, now monitor.Instant) {
	resumed := t.Paused && !paused
	t.Paused = paused
	t.PulledAt = 0
	t.PullRequestedAt = 0
	switch {
	case paused:
		t.Due = 0
		t.Missed = false
		t.Failures = 0
		t.Running = nil
		t.SkippedGap = Gap{}
		t.Reported = 0
	case t.From == 0 || t.Missed:
	case resumed:
		t.expect(plan, now)
	default:
		due := plan.DueAfter(t.From)
		becameOverdue := due != t.Due && due != 0 && due < now
		if becameOverdue {
			t.expect(plan, now)
		} else {
			t.Due = due
		}
	}
}

// StartedAt is the start of the oldest run that is still awaited, or zero.
func (t *Tracker) StartedAt() monitor.Instant {
	for _, run := range t.Running {
		if !run.Hung {
			return run.At
		}
	}
	return 0
}
