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

// Step is one rung of an escalation.
type Step struct {
	DelayMinutes int         `json:"delay_minutes,omitempty" label:"Wait (minutes)" placeholder:"0" doc:"After the step before, or for the first after the alert."`
	Rotations    []uuid.UUID `json:"rotations,omitempty" format:"uuid" label:"Whoever is on call for"`
	People       []uuid.UUID `json:"people,omitempty" format:"uuid" label:"People"`
	Channels     []uuid.UUID `json:"channels,omitempty" format:"uuid" label:"Channels"`
	Hours        Hours       `json:"hours,omitzero" label:"Only at certain hours" doc:"Outside them the next step is taken at once."`
}

// Escalation is the steps of an escalation and how they repeat.
type Escalation struct {
	Steps         []Step `json:"steps" nullable:"false" label:"Steps"`
	RepeatMinutes int    `json:"repeat_minutes,omitempty" label:"Start again after (minutes)" placeholder:"30" doc:"The wait between the last step and the first; 30 unless set."`
	Rounds        int    `json:"rounds,omitempty" label:"Rounds" placeholder:"Until acknowledged" doc:"How often the steps are gone through at most."`
	Timezone      string `json:"timezone,omitempty" label:"Time zone" placeholder:"UTC" doc:"Of the steps' hours; UTC unless set."`
}

// IDSet sorts ids and drops repeats.
func IDSet(ids []uuid.UUID) []uuid.UUID {
	return slices.Compact(slices.SortedFunc(slices.Values(ids), monitor.CompareIDs))
}

// Normalize cleans the ladder, fills in defaults and names every bad field.
func (l *Escalation) Normalize() error {
	var bad fault.Fields
	if len(l.Steps) == 0 || len(l.Steps) > maxSteps {
		return fault.Invalid("steps", "must have 1 to %d steps", maxSteps)
	}
	for i := range l.Steps {
		step := &l.Steps[i]
		name := fmt.Sprint("steps.", i)
		step.People = IDSet(step.People)
		step.Rotations = IDSet(step.Rotations)
		step.Channels = IDSet(step.Channels)
		if n := len(step.People) + len(step.Rotations) + len(step.Channels); n == 0 || n > maxTargets {
			bad.Add(name, "must name 1 to %d rotations, people or channels", maxTargets)
		}
		if step.DelayMinutes < 0 || step.DelayMinutes > maxWaitMinutes {
			bad.Add(name+".delay_minutes", "must be from 0 to %d", maxWaitMinutes)
		}
		bad.Merge(name+".hours", step.Hours.Normalize())
	}
	l.RepeatMinutes = cmp.Or(l.RepeatMinutes, defaultRepeatMinutes)
	if l.RepeatMinutes < 1 || l.RepeatMinutes > maxWaitMinutes {
		bad.Add("repeat_minutes", "must be from 1 to %d", maxWaitMinutes)
	}
	if l.Rounds < 0 || l.Rounds > maxRounds {
		bad.Add("rounds", "must be from 1 to %d, or empty to go on until acknowledged", maxRounds)
	}
	bad.Merge("timezone", NormalizeZone(&l.Timezone))
	return bad.Err()
}

// Position is the step that an escalation takes next, counted from zero, and when.
type Position struct {
	Round, Step int
	DueAt       time.Time
}

func minutes(n int) time.Duration { return time.Duration(n) * time.Minute }

// Start is the position of an escalation that begins now.
func (l Escalation) Start(now time.Time) Position {
	return Position{DueAt: now.Add(minutes(l.Steps[0].DelayMinutes))}
}

// Advance takes the steps that are due, and reports whether any are left. take says
// whether a step reached anybody; if not, there is nobody to wait for. Waits count
// from now, so that after a stop the steps are not all taken at once.
func (l Escalation) Advance(at Position, now time.Time, take func(at Position, inHours bool) (reached bool)) (next Position, more bool) {
	counts := at.Step > 0
	for at.Step < len(l.Steps) {
		reached := take(at, l.Steps[at.Step].Hours.Contains(now, Zone(l.Timezone)))
		counts = counts || reached
		at.Step++
		if reached && at.Step < len(l.Steps) && l.Steps[at.Step].DelayMinutes > 0 {
			at.DueAt = now.Add(minutes(l.Steps[at.Step].DelayMinutes))
			return at, true
		}
	}
	if counts { // a round that reached nobody must not use up the last one
		at.Round++
	}
	return Position{Round: at.Round, DueAt: now.Add(minutes(l.RepeatMinutes))}, l.Rounds == 0 || at.Round < l.Rounds
}
