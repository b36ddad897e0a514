package monitor

import (
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/google/uuid"
	"pgregory.net/rapid"
)

func TestUptime(t *testing.T) {
	t0 := start.Time()
	at := func(d time.Duration, state State) Change { return Change{At: t0.Add(d), State: state} }
	for name, tc := range map[string]struct {
		history History
		length  time.Duration
		want    string
	}{
		"an hour down in a day":    {history: History{at(-day, Up), at(time.Hour, Down), at(2*time.Hour, Up)}, length: day, want: "95.83%"},
		"a second down in 90 days": {history: History{at(0, Up), at(day, Down), at(day+time.Second, Up)}, length: 90 * day, want: "99.99%"},
		"a millisecond in ten years": {
			history: History{at(0, Up), at(day, Down), at(day+time.Millisecond, Up)},
			length:  3650 * day,
			want:    "99.99%",
		},
		"unobserved time is neither": {
			history: History{at(0, Up), at(time.Hour, Unknown), at(3*time.Hour, Down)},
			length:  4 * time.Hour,
			want:    "50.00%",
		},
		"nor maintenance, nor pauses": {
			history: History{at(0, Up), at(time.Hour, Maintenance), at(2*time.Hour, Paused)},
			length:  day,
			want:    "100%",
		},
		"degraded and late are up": {history: History{at(0, Degraded), at(time.Hour, Late)}, length: day, want: "100%"},
		"no result yet":            {history: History{at(0, Unknown)}, length: day, want: "No data"},
		"changes after the range":  {history: History{at(0, Up), at(2*day, Down)}, length: day, want: "100%"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := tc.history.Uptime(t0, t0.Add(tc.length)).String(); got != tc.want {
				t.Errorf("got %s, want %s", got, tc.want)
			}
		})
	}
}

func zone(t *testing.T, name string) *time.Location {
	location, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return location
}

func TestAnOutageLandsOnItsLocalDay(t *testing.T) {
	lateEvening := time.Date(2027, 3, 10, 23, 30, 0, 0, zone(t, "America/New_York"))
	history := History{
		{At: lateEvening.Add(-5 * day), State: Up}, {At: lateEvening, State: Down}, {At: lateEvening.Add(10 * time.Minute), State: Up},
	}
	for _, d := range history.Days(DayStarts(lateEvening.Add(12*time.Hour), 3)) {
		if (d.Down > 0) != (d.Start.Day() == 10) {
			t.Errorf("%v has %v down", d.Start, d.Down)
		}
	}
}

func TestADayWithoutMidnightStartsWhenTheClocksJump(t *testing.T) {
	starts := DayStarts(time.Date(2027, 9, 5, 15, 0, 0, 0, zone(t, "America/Santiago")), 1)
	if got := starts[0].Format("Jan 2 15:04"); got != "Sep 5 01:00" {
		t.Errorf("got %s", got)
	}
}

func TestRegularRunsAreOneIntervalApartAndInPhase(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		id := uuid.UUID(rapid.SliceOfN(rapid.Byte(), 16, 16).Draw(t, "id"))
		interval := rapid.IntRange(1, MaxIntervalSeconds).Draw(t, "interval")
		after := start + Instant(rapid.IntRange(0, 1e10).Draw(t, "after"))
		run := NextRun(id, interval, after)
		if run <= after || run.Sub(after) > seconds(interval) || NextRun(id, interval, run).Sub(run) != seconds(interval) {
			t.Fatalf("after %d came %d", after, run)
		}
		if second := int64(run) / 1000; int(second%int64(interval)) != Phase(id, interval) || RunIn(id, second) != run {
			t.Fatalf("run %d is not where the scheduler looks for it", run)
		}
	})
}
