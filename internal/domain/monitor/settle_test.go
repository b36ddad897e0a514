package monitor

import (
	"slices"
	"testing"
	"time"
)

func (m *machine) goSilent() {
	m.now = m.now.Add(time.Minute)
	m.NoticeSilence(&m.spec, m.now)
	m.settle()
}

func TestFailuresOnEitherSideOfAnEditOrAGapDoNotAddUp(t *testing.T) {
	for name, interrupt := range map[string]func(*machine){"edit": func(m *machine) { m.Restart(m.now) }, "gap": (*machine).goSilent} {
		t.Run(name, func(t *testing.T) {
			m := newMachine("a")
			m.play("+ x")
			interrupt(m)
			m.play("x")
			if len(m.events) > 0 {
				t.Errorf("got %v", m.events)
			}
		})
	}
}

func TestMissingDataIsNoRecovery(t *testing.T) {
	m := newMachine("a")
	m.play("x x")
	m.goSilent()
	if m.State != Unknown || !m.Incident || !slices.Equal(m.events, []Event{EventDown}) {
		t.Errorf("it is %s, the incident is open: %v, and the events are %v", m.State, m.Incident, m.events)
	}
}

func TestEachStretchWithoutDataIsNotifiedOnce(t *testing.T) {
	m := newMachine("a")
	for stretch := range 2 {
		m.play("+")
		m.goSilent()
		if !m.NotifyUnknown() || m.NotifyUnknown() {
			t.Errorf("stretch %d was not notified exactly once", stretch+1)
		}
	}
}

func TestAFastClockDatesNoChangeInTheFuture(t *testing.T) {
	m := newMachine("a")
	m.now = m.now.Add(time.Second)
	m.Vote(Result{Run: m.now, Location: "a", Verdict: Good, CheckedAt: m.now.Add(time.Hour)})
	m.settle()
	if m.State != Up || m.Since != m.now {
		t.Errorf("it is %s from %s after now", m.State, m.Since.Sub(m.now))
	}
}

func TestAPausedParentHoldsNoAlert(t *testing.T) {
	child := newMachine("a")
	parent := newMachine("a")
	child.play("x x")
	parent.SetPaused(true, start)
	if hold := child.HeldBy(&parent.Status, true, child.now); hold != NotHeld {
		t.Errorf("got hold %d", hold)
	}
}
