package heartbeat

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"stillup/internal/domain/checkspec"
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

// job drives a tracker as the service does: it is judged only when it asks to be woken.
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
		j.see(j.Judge(&j.plan, j.state, wake, j.gaps))
	}
}

func (j *job) ping(kind Kind, now monitor.Instant, runID ...uuid.UUID) Ping {
	j.until(now)
	p := Ping{Kind: kind, At: now, RunID: append(runID, uuid.Nil)[0]}
	j.see(j.Take(&j.plan, &p))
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
		"Debian runs a skipped time after the jump": {"30 2 * * *", []string{"2027-03-13T07:30:00Z", "2027-03-14T07:00:00Z", "2027-03-15T06:30:00Z"}},
		"Kubernetes and systemd leave it out":       {"30 2 * * *", []string{"2027-03-13T07:30:00Z", "2027-03-15T06:30:00Z"}},
		"Kubernetes runs a repeated time twice":     {"30 1 * * *", []string{"2027-11-06T05:30:00Z", "2027-11-07T05:30:00Z", "2027-11-07T06:30:00Z", "2027-11-08T06:30:00Z"}},
		"Debian and systemd run it once":            {"30 1 * * *", []string{"2027-11-06T05:30:00Z", "2027-11-07T05:30:00Z", "2027-11-08T06:30:00Z"}},
		"systemd leaves out the repeated hour":      {"hourly", []string{"2027-11-07T04:00:00Z", "2027-11-07T05:00:00Z", "2027-11-07T07:00:00Z"}},
	} {
		j := scheduled(tc.expression, "America/New_York", time.Minute)
		for _, run := range tc.runs {
			j.ping(Success, at(run).Add(5*time.Second))
		}
		if len(j.downs) > 0 {
			t.Errorf("%s: %+v", name, j.downs)
		}
		j.until(j.LastPing.Add(25 * time.Hour))
		if j.state != monitor.Down {
			t.Errorf("%s: silence afterwards leaves it %s", name, j.state)
		}
	}
}

func TestAJobThatKeepsItsScheduleAlertsOnlyOnceItStops(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j := scheduled(
			rapid.SampledFrom([]string{"* * * * *", "*/20 * * * *", "30 2 * * *", "0 0,1,2,3 * * *", "0 9 * * 1-5", "hourly", "*-*-* 02:30"}).Draw(t, "expression"),
			rapid.SampledFrom([]string{"UTC", "Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"}).Draw(t, "zone"), 45*time.Second)
		near := rapid.SampledFrom([]string{"2027-03-13T00:00:00Z", "2027-03-27T00:00:00Z", "2027-10-02T00:00:00Z", "2027-10-30T00:00:00Z", "2027-11-06T00:00:00Z"})
		start := at(near.Draw(t, "day")).Add(time.Duration(rapid.IntRange(0, 36*60).Draw(t, "minute")) * time.Minute)
		for _, run := range j.plan.Schedule.Upcoming(start.Time(), 30) {
			j.ping(Success, monitor.At(run).Add(time.Duration(rapid.IntRange(-9, 40).Draw(t, "seconds off"))*time.Second))
		}
		if len(j.downs) > 0 {
			t.Fatalf("a false alarm: %+v", j.downs)
		}
		missed, _ := j.plan.Schedule.NextCertain(j.LastPing.Add(10 * time.Second).Time())
		j.until(monitor.At(missed).Add(j.plan.Grace))
		if len(j.downs) != 1 {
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
		j := every(time.Second+span("period", 100), span("grace", 50))
		now := noon
		j.plan.Limit = span("limit", 50)
		j.ping(Success, now)
		for range rapid.IntRange(0, 20).Draw(t, "pings") {
			now = now.Add(span("wait", 120))
			if rapid.IntRange(0, 5).Draw(t, "outage") == 0 {
				j.gaps = append(j.gaps, Gap{now, now.Add(span("gap", 300))})
				now = j.gaps[len(j.gaps)-1].To
			}
			j.ping(rapid.SampledFrom([]Kind{Start, Success, Fail, Log}).Draw(t, "kind"), now, rapid.SampledFrom(ids).Draw(t, "run"))
		}
		now = now.Add(j.plan.Period + j.plan.Grace + j.plan.Limit)
		j.until(now)
		if j.state != monitor.Down || j.Wake(&j.plan, j.state, now) != 0 {
			t.Fatalf("it is %s, with %+v", j.state, j.Tracker)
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
	j := every(time.Hour, time.Minute)
	first := uuid.New()
	second := uuid.New()
	j.ping(Start, noon, first)
	j.ping(Start, noon.Add(10*time.Second), second)
	b := j.ping(Success, noon.Add(15*time.Second), second)
	a := j.ping(Success, noon.Add(40*time.Second), first)
	if a.Duration != 40*time.Second || b.Duration != 5*time.Second {
		t.Errorf("got %s and %s", a.Duration, b.Duration)
	}
}

func TestAnotherRunsSuccessDoesNotHideAHungOne(t *testing.T) {
	j := every(time.Hour, time.Minute)
	other := uuid.New()
	j.ping(Start, noon, uuid.New())
	j.ping(Start, noon.Add(time.Second), other)
	j.ping(Success, noon.Add(2*time.Second), other)
	j.until(noon.Add(5 * time.Minute))
	j.wantDown(t, monitor.ReasonHung, noon.Add(time.Minute))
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
	j := every(time.Hour, time.Minute)
	failed := uuid.New()
	later := uuid.New()
	j.ping(Start, noon, failed)
	j.ping(Fail, noon.Add(time.Second), failed)
	j.ping(Success, noon.Add(2*time.Second), later)
	for _, kind := range []Kind{Start, Fail} {
		if p := j.ping(kind, noon.Add(3*time.Second), failed); p.Ignored != IgnoredRepeat {
			t.Errorf("the repeated %s counted", kind)
		}
	}
	j.until(noon.Add(30 * time.Minute))
	if j.state != monitor.Up {
		t.Errorf("it is %s", j.state)
	}
}

func TestOneRunIDMayServeEveryRun(t *testing.T) {
	j := every(time.Minute, time.Second)
	id := uuid.New()
	for minute := range 5 {
		j.ping(Success, noon.Add(time.Duration(minute)*time.Minute), id)
	}
	if len(j.downs) > 0 {
		t.Errorf("went down: %+v", j.downs)
	}
}

func TestGapsExcuseOnlyPingsThatMayHaveFallenIntoThem(t *testing.T) {
	minute := func(n int) monitor.Instant { return noon.Add(time.Duration(n) * time.Minute) }
	for name, tc := range map[string]struct {
		earlier []int
		gaps    []Gap
		down    int
	}{
		"in the middle of the period":         {gaps: []Gap{{minute(20), minute(25)}}, down: 70},
		"in the middle, after a double ping":  {earlier: []int{-1}, gaps: []Gap{{minute(20), minute(25)}}, down: 70},
		"over the due time":                   {gaps: []Gap{{minute(55), minute(200)}}, down: 270},
		"in the grace":                        {gaps: []Gap{{minute(63), minute(64)}}, down: 134},
		"when a quicker job usually pings":    {earlier: []int{-45}, gaps: []Gap{{minute(44), minute(46)}}, down: 116},
		"a second short one excuses no more":  {gaps: []Gap{{minute(63), minute(64)}, {minute(127), minute(128)}}, down: 134},
		"after the deadline had already gone": {gaps: []Gap{{minute(71), minute(90)}}, down: 70},
	} {
		t.Run(name, func(t *testing.T) {
			j := every(time.Hour, 10*time.Minute)
			for _, n := range append(tc.earlier, 0) {
				j.ping(Success, minute(n))
			}
			j.gaps = tc.gaps
			j.until(minute(1000))
			j.wantDown(t, monitor.ReasonMissed, minute(tc.down))
		})
	}
}

func TestARunWhoseEndMayHaveBeenLostHasNotHung(t *testing.T) {
	j := scheduled("0 * * * *", "", time.Minute)
	j.plan.Limit = 20 * time.Minute
	j.ping(Success, noon.Add(-50*time.Minute))
	j.ping(Start, noon.Add(time.Second))
	j.gaps = []Gap{{noon.Add(9 * time.Minute), noon.Add(11 * time.Minute)}}
	j.until(noon.Add(3 * time.Hour))
	j.wantDown(t, monitor.ReasonMissed, noon.Add(61*time.Minute))
}

func TestCoverage(t *testing.T) {
	const now = 100_000
	for name, tc := range map[string]struct {
		shifts  []Shift
		horizon monitor.Instant
		gaps    []Gap
	}{
		"never any web process":      {},
		"the slowest one decides":    {[]Shift{{1, 99_900, false}, {2, 99_400, false}}, 99_400, nil},
		"all stopped":                {[]Shift{{1, 50_000, true}}, 50_000, nil},
		"a restart":                  {[]Shift{{1, 50_000, true}, {53_000, now, false}}, now, []Gap{{50_000, 53_000}}},
		"a kill and a quick restart": {[]Shift{{1, 50_000, false}, {51_000, now, false}}, now, []Gap{{50_000, 51_000}}},
		"a rolling deploy":           {[]Shift{{1, 50_000, true}, {45_000, now, false}}, now, nil},
		"one of two killed":          {[]Shift{{1, 50_000, false}, {2, now, false}}, now, []Gap{{50_000, 65_000}}},
	} {
		if horizon, gaps := Coverage(tc.shifts, now); horizon != tc.horizon || !slices.Equal(gaps, tc.gaps) {
			t.Errorf("%s: got %d and %v", name, horizon, gaps)
		}
	}
}

func TestHoursOff(t *testing.T) {
	for off, want := range map[time.Duration]int{0: 0, 2*time.Hour + time.Minute: 2, -5 * time.Hour: -5, 80 * time.Minute: 0} {
		day := 24 * time.Hour
		runs := []monitor.Instant{noon.Add(off), noon.Add(off - day), noon.Add(off - 2*day)}
		if got := scheduled("0 12 * * *", "", 0).plan.HoursOff(runs); got != want {
			t.Errorf("%s off: got %d, want %d", off, got, want)
		}
		if got := scheduled("0 * * * *", "", 0).plan.HoursOff(runs); got != 0 {
			t.Errorf("%s off an hourly schedule: got %d", off, got)
		}
	}
}

func TestReadReport(t *testing.T) {
	const when = monitor.Instant(1_700_000_000_000)
	plain := monitor.Pull{}
	document := monitor.Pull{Format: monitor.PullJSON, TimePath: "$.runs[0].at", OutcomePath: "runs.0.ok"}
	for body, tc := range map[string]struct {
		pull         monitor.Pull
		failed, good bool
	}{
		"success:1700000000":            {plain, false, true},
		"\ufeff OK: 1700000000\r\nmore": {plain, false, true},
		"2023-11-14T22:13:20Z":          {plain, false, true},
		"failure:1700000000000":         {plain, true, true},
		"running:1700000000":            {plain, false, false},
		"success:NaN":                   {plain, false, false},
		"<html>":                        {document, false, false},
		`{"runs": []}`:                  {document, false, false},
		"anything":                      {monitor.Pull{Format: monitor.PullLastModified}, false, true},
		`{"runs": [{"at": "2023-11-14T23:13:20+01:00", "ok": false}]}`: {document, true, true},
	} {
		page := checkspec.Page{StatusCode: 200, Body: []byte(body), Header: http.Header{"Last-Modified": {"Tue, 14 Nov 2023 22:13:20 GMT"}}}
		if r, err := ReadReport(&tc.pull, page); (err == nil) != tc.good || tc.good && (r.At != when || r.Failed != tc.failed) {
			t.Errorf("%q: got %+v, %v", body, r, err)
		}
	}
}

func TestAScheduleOfSecondsIsNotPulledEverySecond(t *testing.T) {
	j := scheduled("*:*:*", "", 0)
	j.plan.Mode = monitor.ModePull
	j.plan.MinPoll = 15 * time.Second
	j.see(j.Take(&j.plan, j.Pulled(&j.plan, noon, Report{At: noon}, nil)))
	if wait := j.Wake(&j.plan, j.state, noon).Sub(noon); wait != 5*time.Second {
		t.Errorf("the next read comes after %s", wait)
	}
}
