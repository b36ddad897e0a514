package heartbeat

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"stillup/internal/domain/cron"
	"stillup/internal/domain/monitor"
)

func at(text string) monitor.Instant {
	parsed, err := time.Parse(time.RFC3339, text)
	if err != nil {
		panic(err)
	}
	return monitor.At(parsed)
}

var noon = at("2027-01-15T12:00:00Z")

// job drives a tracker as the service does: it is evaluated only when it asks to be woken.
type job struct {
	Tracker
	plan  Plan
	state monitor.State
	gaps  []Gap
	downs []monitor.Observation
}

func every(period, grace time.Duration) *job {
	return &job{plan: Plan{Period: period, Grace: grace, FailThreshold: 1, Mode: monitor.ModePush}, state: monitor.Unknown}
}

func scheduled(expression, zone string, grace time.Duration) *job {
	j := every(0, grace)
	var err error
	j.plan.Schedule, err = cron.Parse(expression, zone)
	if err != nil {
		panic(err)
	}
	return j
}

func (j *job) see(seen monitor.Observation, shows bool) {
	if shows && seen.State == monitor.Down && j.state != monitor.Down {
		j.downs = append(j.downs, seen)
	}
	if shows {
		j.state = seen.State
	}
}

func (j *job) until(now monitor.Instant) {
	for steps := 0; ; steps++ {
		wake := j.Wake(&j.plan, j.state, now)
		if wake == 0 || wake > now {
			return
		}
		if steps > 1000 {
			panic("the tracker keeps asking to be woken")
		}
		j.see(j.Evaluate(&j.plan, j.state, wake, j.gaps))
	}
}

func (j *job) ping(kind Kind, now monitor.Instant, runID ...uuid.UUID) Ping {
	j.until(now)
	p := Ping{Kind: kind, At: now, RunID: append(runID, uuid.Nil)[0]}
	j.see(j.Record(&j.plan, &p))
	return p
}

func (j *job) wantDown(t *testing.T, reason string, since monitor.Instant) {
	t.Helper()
	if len(j.downs) != 1 || j.downs[0].Reason != reason || j.downs[0].Since != since {
		t.Fatalf("went down as %+v, want once, %s at %s", j.downs, reason, since.Time())
	}
}

func TestClockChangesRaiseNoFalseAlarm(t *testing.T) {
	for name, tc := range map[string]struct {
		expression string
		runs       []string
	}{
		"Debian runs a skipped time after the jump": {
			expression: "30 2 * * *", runs: []string{"2027-03-13T07:30:00Z", "2027-03-14T07:00:00Z", "2027-03-15T06:30:00Z"},
		},
		"Kubernetes and systemd leave it out": {expression: "30 2 * * *", runs: []string{"2027-03-13T07:30:00Z", "2027-03-15T06:30:00Z"}},
		"Kubernetes runs a repeated time twice": {
			expression: "30 1 * * *", runs: []string{"2027-11-06T05:30:00Z", "2027-11-07T05:30:00Z", "2027-11-07T06:30:00Z", "2027-11-08T06:30:00Z"},
		},
		"Debian and systemd run it once": {
			expression: "30 1 * * *",
			runs:       []string{"2027-11-06T05:30:00Z", "2027-11-07T05:30:00Z", "2027-11-08T06:30:00Z"},
		},
		"systemd leaves out the repeated hour": {
			expression: "hourly",
			runs:       []string{"2027-11-07T04:00:00Z", "2027-11-07T05:00:00Z", "2027-11-07T07:00:00Z"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			sender := scheduled(tc.expression, "America/New_York", time.Minute)
			for _, run := range tc.runs {
				sender.ping(Success, at(run).Add(5*time.Second))
			}
			if len(sender.downs) > 0 {
				t.Errorf("%+v", sender.downs)
			}
			sender.until(sender.LastPing.Add(25 * time.Hour))
			if sender.state != monitor.Down {
				t.Errorf("silence afterwards leaves it %s", sender.state)
			}
		})
	}
}

func TestAJobThatKeepsItsScheduleAlertsOnlyOnceItStops(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		expressions := rapid.SampledFrom([]string{
			"* * * * *", "*/20 * * * *", "30 2 * * *", "0 0,1,2,3 * * *", "0 9 * * 1-5", "hourly", "*-*-* 02:30",
		})
		zones := rapid.SampledFrom([]string{"UTC", "Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"})
		sender := scheduled(expressions.Draw(t, "expression"), zones.Draw(t, "zone"), 45*time.Second)
		near := rapid.SampledFrom([]string{
			"2027-03-13T00:00:00Z", "2027-03-27T00:00:00Z", "2027-10-02T00:00:00Z", "2027-10-30T00:00:00Z", "2027-11-06T00:00:00Z",
		})
		start := at(near.Draw(t, "day")).Add(time.Duration(rapid.IntRange(0, 36*60).Draw(t, "minute")) * time.Minute)
		for _, run := range sender.plan.Schedule.Upcoming(start.Time(), 30) {
			sender.ping(Success, monitor.At(run).Add(time.Duration(rapid.IntRange(-9, 40).Draw(t, "seconds off"))*time.Second))
		}
		if len(sender.downs) > 0 {
			t.Fatalf("a false alarm: %+v", sender.downs)
		}
		missed, _ := sender.plan.Schedule.NextCertain(sender.LastPing.Add(10 * time.Second).Time())
		sender.until(monitor.At(missed).Add(sender.plan.Grace))
		if len(sender.downs) != 1 {
			t.Fatalf("the run at %s was not missed", missed)
		}
	})
}

func TestAnyPingsEndInOneOutageAfterSilence(t *testing.T) {
	ids := []uuid.UUID{uuid.Nil, uuid.New(), uuid.New()}
	rapid.Check(t, func(t *rapid.T) {
		span := func(name string, most int) time.Duration {
			return time.Duration(rapid.IntRange(0, most).Draw(t, name)) * time.Second
		}
		sender := every(time.Second+span("period", 100), span("grace", 50))
		now := noon
		sender.plan.Limit = span("limit", 50)
		sender.ping(Success, now)
		for range rapid.IntRange(0, 20).Draw(t, "pings") {
			now = now.Add(span("wait", 120))
			if rapid.IntRange(0, 5).Draw(t, "outage") == 0 {
				sender.gaps = append(sender.gaps, Gap{From: now, To: now.Add(span("gap", 300))})
				now = sender.gaps[len(sender.gaps)-1].To
			}
			sender.ping(rapid.SampledFrom([]Kind{Start, Success, Fail, Log}).Draw(t, "kind"), now, rapid.SampledFrom(ids).Draw(t, "run"))
		}
		now = now.Add(sender.plan.Period + sender.plan.Grace + sender.plan.Limit)
		sender.until(now)
		if sender.state != monitor.Down || sender.Wake(&sender.plan, sender.state, now) != 0 {
			t.Fatalf("it is %s, with %+v", sender.state, sender.Tracker)
		}
	})
}

func TestAPingJustBeforeItsMinuteCountsForThatRun(t *testing.T) {
	j := scheduled("0 * * * *", "", time.Second)
	j.ping(Success, noon.Add(-4*time.Second))
	j.until(noon.Add(2 * time.Hour))
	j.wantDown(t, monitor.ReasonMissed, noon.Add(time.Hour+time.Second))
}

func TestOverlappingRunsEachGetTheirOwnDuration(t *testing.T) {
	sender := every(time.Hour, time.Minute)
	first := uuid.New()
	second := uuid.New()
	sender.ping(Start, noon, first)
	sender.ping(Start, noon.Add(10*time.Second), second)
	b := sender.ping(Success, noon.Add(15*time.Second), second)
	a := sender.ping(Success, noon.Add(40*time.Second), first)
	if a.Duration != 40*time.Second || b.Duration != 5*time.Second {
		t.Errorf("got %s and %s", a.Duration, b.Duration)
	}
}

func TestAnotherRunsSuccessDoesNotHideAHungOne(t *testing.T) {
	sender := every(time.Hour, time.Minute)
	other := uuid.New()
	sender.ping(Start, noon, uuid.New())
	sender.ping(Start, noon.Add(time.Second), other)
	sender.ping(Success, noon.Add(2*time.Second), other)
	sender.until(noon.Add(5 * time.Minute))
	sender.wantDown(t, monitor.ReasonHung, noon.Add(time.Minute))
}

func TestAJobThatKeepsStartingAndNeverEndsAlerts(t *testing.T) {
	j := every(time.Minute, 5*time.Minute)
	j.ping(Success, noon)
	for minute := range 20 {
		j.ping(Start, noon.Add(time.Duration(minute+1)*time.Minute))
	}
	j.wantDown(t, monitor.ReasonHung, noon.Add(6*time.Minute))
}

func TestARetryChangesNothingTwice(t *testing.T) {
	sender := every(time.Hour, time.Minute)
	failed := uuid.New()
	later := uuid.New()
	sender.ping(Start, noon, failed)
	sender.ping(Fail, noon.Add(time.Second), failed)
	sender.ping(Success, noon.Add(2*time.Second), later)
	for _, kind := range []Kind{Start, Fail} {
		if p := sender.ping(kind, noon.Add(3*time.Second), failed); p.Ignored != IgnoredRepeat {
			t.Errorf("the repeated %s counted", kind)
		}
	}
	sender.until(noon.Add(30 * time.Minute))
	if sender.state != monitor.Up {
		t.Errorf("it is %s", sender.state)
	}
}

func TestOneRunIDMayServeEveryRun(t *testing.T) {
	sender := every(time.Minute, time.Second)
	id := uuid.New()
	for minute := range 5 {
		sender.ping(Success, noon.Add(time.Duration(minute)*time.Minute), id)
	}
	if len(sender.downs) > 0 {
		t.Errorf("went down: %+v", sender.downs)
	}
}

func TestHoursOff(t *testing.T) {
	for off, want := range map[time.Duration]int{0: 0, 2*time.Hour + time.Minute: 2, -5 * time.Hour: -5, 80 * time.Minute: 0} {
		t.Run(off.String(), func(t *testing.T) {
			day := 24 * time.Hour
			runs := []monitor.Instant{noon.Add(off), noon.Add(off - day), noon.Add(off - 2*day)}
			if got := scheduled("0 12 * * *", "", 0).plan.HoursOff(runs); got != want {
				t.Errorf("%s off: got %d, want %d", off, got, want)
			}
			if got := scheduled("0 * * * *", "", 0).plan.HoursOff(runs); got != 0 {
				t.Errorf("%s off an hourly schedule: got %d", off, got)
			}
		})
	}
}
