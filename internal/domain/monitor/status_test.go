package monitor

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const start = Instant(1_800_000_000_000)

// machine drives a status as the evaluator does.
type machine struct {
	Status
	spec   Spec
	live   []string
	now    Instant
	events []Event
	shown  []Change
}

func newMachine(live ...string) *machine {
	m := &machine{Status: NewStatus(start), live: live, now: start, spec: Spec{IntervalSeconds: 10, FailThreshold: 2, RecoverThreshold: 1}}
	m.spec.TimeoutSeconds = 5
	m.settle()
	return m
}

func (m *machine) settle() {
	m.Count(&m.spec, m.live, m.now)
	out := m.Settle(&m.spec, m.now, false)
	m.events = append(m.events, out.Events...)
	if out.Changed {
		m.shown = append(m.shown, Change{At: m.Since.Time(), State: m.State})
	}
}

func (m *machine) vote(run Instant, location string, verdict Verdict) bool {
	fresh := m.Vote(Result{Run: run, Location: location, Verdict: verdict, CheckedAt: run, Error: "trouble"})
	m.settle()
	return fresh
}

var verdicts = map[byte]Verdict{'+': Good, '~': Slow, 'x': Failed, '?': Abstained}

// play takes runs separated by spaces, each with a letter for every live location; '.' is silence.
func (m *machine) play(script string) {
	for run := range strings.FieldsSeq(script) {
		m.now = m.now.Add(10 * time.Second)
		m.settle()
		for i, location := range m.live {
			if run[i] != '.' {
				m.vote(m.now, location, verdicts[run[i]])
			}
		}
	}
}

func TestRuns(t *testing.T) {
	down := EventDown
	up := EventUp
	for name, tc := range map[string]struct {
		script          string
		recover, quorum int
		want            State
		events          []Event
	}{
		"the first success is up, and sends no alert": {script: "+", want: Up},
		"one failure waits":                           {script: "+ x", want: Up},
		"a first failure is still unknown":            {script: "x", want: Unknown},
		"a success resets the count":                  {script: "+ x + x", want: Up},
		"two failures alert once":                     {script: "+ x x x x", want: Down, events: []Event{down}},
		"down from the start alerts":                  {script: "x x", want: Down, events: []Event{down}},
		"a recovery alerts once":                      {script: "x x + +", want: Up, events: []Event{down, up}},
		"recovery has its own threshold":              {script: "x x + + x + +", recover: 3, want: Down, events: []Event{down}},
		"an inconclusive result counts neither way":   {script: "+ ? ? x ?", want: Up},
		"one slow response is not degraded":           {script: "+ ~", want: Up},
		"slow responses in a row are":                 {script: "+ ~ ~", want: Degraded, events: []Event{EventDegraded}},
		"a failing minority pages nobody":             {script: "+++ ++x ++x ++x", want: Degraded, events: []Event{EventDegraded}},
		"a failing majority pages once":               {script: "+++ x+x x+x x+x", want: Down, events: []Event{down}},
		"a silent location hides no outage":           {script: "+++ xx. xx.", want: Down, events: []Event{down}},
		"a silent location raises no alarm":           {script: "+++ +x. +x. +x. +x.", want: Degraded, events: []Event{EventDegraded}},
		"the last location left decides":              {script: "+++ x.. x.. ...", want: Down, events: []Event{down}},
		"a quorum of one pages on one":                {script: "+++ ++x ++x", quorum: 1, want: Down, events: []Event{down}},
		"a quorum of all waits for all":               {script: "+++ xx+ xx+", quorum: 3, want: Degraded, events: []Event{EventDegraded}},
		"a quorum shrinks to those who can still see": {script: "+++ xx? xx?", quorum: 3, want: Down, events: []Event{down}},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMachine([]string{"a", "b", "c"}[:len(strings.Fields(tc.script)[0])]...)
			m.spec.RecoverThreshold = max(tc.recover, 1)
			m.spec.Quorum = tc.quorum
			m.play(tc.script)
			if m.State != tc.want || !slices.Equal(m.events, tc.events) {
				t.Errorf("got %s and %v, want %s and %v", m.State, m.events, tc.want, tc.events)
			}
		})
	}
}

func TestDegradedNamesTheLocation(t *testing.T) {
	m := newMachine("paris", "tokyo", "lima")
	m.play("+++ +x+ +x+")
	if got := m.Observed; got.Cause != "From tokyo: trouble" || !slices.Equal(got.Locations, []string{"tokyo"}) {
		t.Errorf("got %+v", got)
	}
}

func TestAnOutageIsDatedFromItsFirstFailure(t *testing.T) {
	m := newMachine("a")
	m.play("+ x x")
	if want := start.Add(20 * time.Second); m.Since != want {
		t.Errorf("down since %v, want %v", m.Since.Time(), want.Time())
	}
}

func TestMissingDataInAnOutageRepeatsNoAlert(t *testing.T) {
	m := newMachine("a")
	m.play("x x")
	m.now = m.now.Add(time.Hour)
	m.NoticeSilence(&m.spec, m.now)
	m.settle()
	if m.State != Unknown || !m.NotifyUnknown() || m.NotifyUnknown() {
		t.Fatalf("want unknown, notified once; got %+v", m.Status)
	}
	m.play("x +")
	if want := []Event{EventDown, EventUp}; !slices.Equal(m.events, want) {
		t.Errorf("got %v, want %v", m.events, want)
	}
}

func TestMaintenanceHoldsTheAlertUntilItsEnd(t *testing.T) {
	m := newMachine("a")
	m.Maintenance = true
	m.play("x x + x x")
	if m.State != Maintenance || m.Incident || len(m.events) > 0 {
		t.Fatalf("in the window: %s, incident %v, events %v", m.State, m.Incident, m.events)
	}
	m.Maintenance = false
	m.now = m.now.Add(time.Second)
	m.settle()
	if m.State != Down || m.Since != m.now || !slices.Equal(m.events, []Event{EventDown}) {
		t.Errorf("after it: %s since %v, events %v", m.State, m.Since, m.events)
	}
}

func TestFlappingIsNotifiedOnceAndSoIsItsEnd(t *testing.T) {
	before := append(slices.Repeat([]Event{EventDown, EventUp}, 4), EventFlapping)
	for calm, last := range map[string]Event{"+ ": EventSettled, "x ": EventDown} {
		t.Run(string(last), func(t *testing.T) {
			m := newMachine("a")
			m.play(strings.Repeat("x x + ", 9))
			if !slices.Equal(m.events, before) {
				t.Fatalf("while flapping: got %v", m.events)
			}
			m.play(strings.Repeat(calm, 15))
			if !slices.Equal(m.events, append(before, last)) || m.Flapping {
				t.Errorf("after calm %q: got %v", calm, m.events[len(before):])
			}
		})
	}
}

func TestResultsInAnyOrderNeverRewindOrAlertTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sim := newMachine([]string{"a", "b", "c"}[:rapid.IntRange(1, 3).Draw(t, "locations")]...)
		sim.spec.FailThreshold = rapid.IntRange(1, 3).Draw(t, "fail")
		sim.spec.RecoverThreshold = rapid.IntRange(1, 3).Draw(t, "recover")
		sim.spec.Quorum = rapid.IntRange(0, len(sim.live)).Draw(t, "quorum")
		sim.spec.AlertEveryFlap = true

		type arrival struct {
			Vote
			at Instant
		}
		var arrivals []arrival
		for n := range rapid.IntRange(1, 30).Draw(t, "runs") {
			run := start.Add(time.Duration(n+1) * 10 * time.Second)
			for _, location := range sim.live {
				vote := Vote{
					Run:      run,
					Location: location,
					Verdict:  rapid.SampledFrom([]Verdict{Good, Good, Failed, Failed, Slow, Abstained}).Draw(t, "verdict"),
				}
				for range rapid.IntRange(0, 3).Draw(t, "copies") {
					arrivals = append(arrivals, arrival{Vote: vote, at: run + Instant(rapid.IntRange(0, 200_000).Draw(t, "delay"))})
				}
			}
		}
		slices.SortStableFunc(arrivals, func(a, b arrival) int { return int(a.at - b.at) })

		for _, a := range arrivals {
			sim.now = a.at
			sim.settle()
			decided := sim.Decided
			outage := sim.Outage
			sim.vote(a.Run, a.Location, a.Verdict)
			if sim.Decided < decided || a.Run <= decided && sim.Outage != outage {
				t.Fatalf("run %d, arriving after run %d was decided, changed the past", a.Run, decided)
			}
			if sim.Alerted != sim.Outage || sim.Incident != sim.Outage {
				t.Fatalf("outage %v, but alerted %v and incident %v", sim.Outage, sim.Alerted, sim.Incident)
			}
		}
		alerts := slices.DeleteFunc(sim.events, func(e Event) bool { return e == EventDegraded })
		for i, event := range alerts {
			if event != []Event{EventDown, EventUp}[i%2] {
				t.Fatalf("alerts do not alternate: %v", alerts)
			}
		}
		for i := 1; i < len(sim.shown); i++ {
			if !sim.shown[i].At.After(sim.shown[i-1].At) {
				t.Fatalf("changes go back in time: %v", sim.shown)
			}
		}
	})
}

func TestARepeatedResultCountsOnce(t *testing.T) {
	m := newMachine("a")
	m.play("+ x")
	if m.vote(m.now, "a", Failed) || m.State != Up {
		t.Errorf("a repeat of the one failure was taken; the state is %s", m.State)
	}
}

func TestWhatIsRememberedStaysBounded(t *testing.T) {
	m := newMachine("a", "b")
	m.play(strings.Repeat("++ ", 200) + strings.Repeat("?? ", 50))
	if len(m.Recent) != RecentRuns || len(m.Votes) > 2*(decidedRunsKept+2) {
		t.Errorf("%d recent verdicts and %d votes", len(m.Recent), len(m.Votes))
	}
}

func TestExpiryWarnsOnceAtEachThreshold(t *testing.T) {
	for lifetime, want := range map[time.Duration][]time.Duration{
		365 * day: {30 * day, 14 * day, 7 * day, day},
		9 * day:   {72 * time.Hour, 33 * time.Hour, 16 * time.Hour, 2 * time.Hour},
	} {
		t.Run(lifetime.String(), func(t *testing.T) {
			var s Status
			var got []time.Duration
			expires := start.Add(lifetime)
			for now := start; now <= expires; now = now.Add(time.Hour) {
				if s.WarnOfExpiry(start, expires, now) {
					got = append(got, expires.Sub(now))
				}
			}
			if !slices.Equal(got, want) {
				t.Errorf("lifetime %v: warned with %v left, want %v", lifetime, got, want)
			}
		})
	}
}

func TestTwoCertificatesBehindOneNameEachWarnOnce(t *testing.T) {
	var s Status
	warnings := 0
	for range 5 {
		for _, left := range []time.Duration{10 * day, 20 * day, 80 * day} {
			if s.WarnOfExpiry(0, start.Add(left), start) {
				warnings++
			}
		}
	}
	if warnings != 2 {
		t.Errorf("%d warnings, want 2", warnings)
	}
}
