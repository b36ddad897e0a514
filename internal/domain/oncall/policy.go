package oncall

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
)

const (
	maxSteps             = 10
	maxTargets           = 50
	maxWaitMinutes       = 24 * 60
	maxRounds            = 100
	defaultRepeatMinutes = 30
)

// Step is one level of an escalation.
type Step struct {
	DelayMinutes int         `json:"delay_minutes,omitempty" label:"Wait (minutes)" placeholder:"0" doc:"The wait after the previous step. For the first step, it is the wait after the alert."`
	Rotations    []uuid.UUID `json:"rotations,omitempty" format:"uuid" label:"Whoever is on call for"`
	People       []uuid.UUID `json:"people,omitempty" format:"uuid" label:"People"`
	Channels     []uuid.UUID `json:"channels,omitempty" format:"uuid" label:"Channels"`
	Hours        Hours       `json:"hours,omitzero" label:"Only at certain hours" doc:"Outside these hours, the step is skipped and the next one is taken immediately."`
}

// Escalation is the steps of an escalation and how they repeat.
type Escalation struct {
	Steps         []Step `json:"steps" nullable:"false" label:"Steps"`
	RepeatMinutes int    `json:"repeat_minutes,omitempty" label:"Start again after (minutes)" placeholder:"30" doc:"The wait between the last step and the first step of the next round. The default is 30."`
	Rounds        int    `json:"rounds,omitempty" label:"Rounds" placeholder:"Until acknowledged" doc:"The largest number of times that the steps are run."`
	Timezone      string `json:"timezone,omitempty" label:"Time zone" placeholder:"UTC" doc:"The time zone of the steps' hours. The default is UTC."`
}

// IDSet sorts ids and drops repeats.
func IDSet(ids []uuid.UUID) []uuid.UUID {
	return slices.Compact(slices.SortedFunc(slices.Values(ids), monitor.CompareIDs))
}

// Normalize cleans the escalation, fills in defaults and names every bad field.
func (e *Escalation) Normalize() error {
	var bad fault.Fields
	if len(e.Steps) == 0 || len(e.Steps) > maxSteps {
		return fault.Invalid("steps", "must have 1 to %d steps", maxSteps)
	}
	for i := range e.Steps {
		step := &e.Steps[i]
		name := fmt.Sprint("steps.", i)
		step.People = IDSet(step.People)
		step.Rotations = IDSet(step.Rotations)
		step.Channels = IDSet(step.Channels)
		targets := len(step.People) + len(step.Rotations) + len(step.Channels)
		if targets == 0 || targets > maxTargets {
			bad.Add(name, "must name 1 to %d rotations, people or channels", maxTargets)
		}
		if step.DelayMinutes < 0 || step.DelayMinutes > maxWaitMinutes {
			bad.Add(name+".delay_minutes", "must be from 0 to %d", maxWaitMinutes)
		}
		bad.Merge(name+".hours", step.Hours.Normalize())
	}
	e.RepeatMinutes = cmp.Or(e.RepeatMinutes, defaultRepeatMinutes)
	if e.RepeatMinutes < 1 || e.RepeatMinutes > maxWaitMinutes {
		bad.Add("repeat_minutes", "must be from 1 to %d", maxWaitMinutes)
	}
	if e.Rounds < 0 || e.Rounds > maxRounds {
		bad.Add("rounds", "must be from 1 to %d, or empty to continue until acknowledged", maxRounds)
	}
	bad.Merge("timezone", NormalizeZone(&e.Timezone))
	return bad.Err()
}

// Position is the step that an escalation takes next, counted from zero, and when.
type Position struct {
	Round, Step int
	DueAt       time.Time
}

func minutes(n int) time.Duration { return time.Duration(n) * time.Minute }

// Start is the position of an escalation that begins now.
func (e Escalation) Start(now time.Time) Position {
	return Position{DueAt: now.Add(minutes(e.Steps[0].DelayMinutes))}
}

// Advance takes the steps that are due, and reports whether any are left. take says
// whether a step reached anybody; if not, there is nobody to wait for. Waits count
// from now, so that after a stop the steps are not all taken at once.
func (e Escalation) Advance(
	at Position, now time.Time, take func(at Position, inHours bool) (reached bool),
) (next Position, more bool) {
	counts := at.Step > 0
	for at.Step < len(e.Steps) {
		reached := take(at, e.Steps[at.Step].Hours.Contains(now, Zone(e.Timezone)))
		counts = counts || reached
		at.Step++
		if reached && at.Step < len(e.Steps) && e.Steps[at.Step].DelayMinutes > 0 {
			at.DueAt = now.Add(minutes(e.Steps[at.Step].DelayMinutes))
			return at, true
		}
	}
	if counts { // A round that reached nobody does not count towards the limit.
		at.Round++
	}
	return Position{Round: at.Round, DueAt: now.Add(minutes(e.RepeatMinutes))}, e.Rounds == 0 || at.Round < e.Rounds
}
