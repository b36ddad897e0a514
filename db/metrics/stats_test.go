package metrics_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db/metrics"
	"stillup/internal/testenv"
)

// history stores five days of checks from two locations.
func history(t *testing.T, s *metrics.Store) []metrics.Result {
	r := rand.New(rand.NewPCG(1, 2))
	target := newSites(r, 1)[0]
	target.id = monitor
	target.phase = 0
	var rows []metrics.Result
	for at := midnight.Add(-5 * day); at.Before(midnight); at = at.Add(time.Minute) {
		row := target.check(r, at)
		row.Location = []string{"east", "west"}[r.IntN(2)]
		row.OK = r.IntN(20) > 0
		row.Degraded = r.IntN(10) == 0
		rows = append(rows, row)
	}
	for chunk := range slices.Chunk(rows, 2500) {
		store(t, s, chunk...)
	}
	return rows
}

// wantStats compares got with plain arithmetic on the rows in a range.
func wantStats(t *testing.T, got metrics.Stats, rows []metrics.Result, from, to time.Time) {
	t.Helper()
	var want metrics.Stats
	var durations []time.Duration
	for _, r := range rows {
		if r.Run < from.UnixMilli() || r.Run >= to.UnixMilli() {
			continue
		}
		want.Count++
		if !r.OK {
			want.Failures++
			continue
		}
		if r.Degraded {
			want.Degraded++
		}
		durations = append(durations, r.Duration)
		want.Mean += r.Duration
		want.DNS += r.DNS
		want.Connect += r.Connect
		want.TLS += r.TLS
		want.FirstByte += r.FirstByte
		want.Transfer += r.Transfer
	}
	if got.Count != want.Count || got.Failures != want.Failures || got.Degraded != want.Degraded {
		t.Fatalf("%v to %v: got %+v, want the counts of %+v", from, to, got, want)
	}
	if len(durations) == 0 {
		return
	}
	slices.Sort(durations)
	n := time.Duration(len(durations))
	for name, pair := range map[string][2]time.Duration{
		"p50": {got.P50, durations[n/2]}, "p95": {got.P95, durations[n*95/100]}, "p99": {got.P99, durations[n*99/100]},
		"mean": {got.Mean, want.Mean / n}, "dns": {got.DNS, want.DNS / n}, "connect": {got.Connect, want.Connect / n},
		"tls": {got.TLS, want.TLS / n}, "first byte": {got.FirstByte, want.FirstByte / n}, "transfer": {got.Transfer, want.Transfer / n},
	} {
		if (pair[0] - pair[1]).Abs() > pair[1]/100+50*time.Microsecond {
			t.Errorf("%v to %v: %s is %v, want %v", from, to, name, pair[0], pair[1])
		}
	}
}

func TestSeriesAgreesWithArithmeticAtEveryGrain(t *testing.T) {
	s := testenv.Metrics(t)
	rows := history(t, s)
	for _, step := range []time.Duration{20 * time.Minute, time.Hour, 6 * time.Hour, day} {
		t.Run(step.String(), func(t *testing.T) {
			points, err := s.Series(t.Context(), workspace, monitors, midnight.Add(-2*day+time.Minute), midnight.Add(-time.Minute), step)
			must(t, err)
			if len(points) != int(2*day/step) {
				t.Fatalf("step %v: %d points", step, len(points))
			}
			for i, p := range points {
				if want := midnight.Add(-2*day + time.Duration(i)*step); !p.At.Equal(want) {
					t.Fatalf("step %v: point %d is at %v, want %v", step, i, p.At, want)
				}
				wantStats(t, p.Stats, rows, p.At, p.At.Add(step))
			}
		})
	}
}

func TestSeriesByLocationKeepsLocationsApart(t *testing.T) {
	s := testenv.Metrics(t)
	west := slices.DeleteFunc(history(t, s), func(r metrics.Result) bool { return r.Location != "west" })
	for _, step := range []time.Duration{30 * time.Minute, day} {
		t.Run(step.String(), func(t *testing.T) {
			series, err := s.SeriesByLocation(t.Context(), workspace, monitors, midnight.Add(-step), midnight, step)
			must(t, err)
			if len(series) != 2 || len(series["west"]) != 1 {
				t.Fatalf("got %+v", series)
			}
			wantStats(t, series["west"][0].Stats, west, midnight.Add(-step), midnight)
		})
	}
}

func TestSummaryIsExactOverAnyRange(t *testing.T) {
	s := testenv.Metrics(t)
	rows := history(t, s)
	r := rand.New(rand.NewPCG(3, 4))
	for range 15 {
		from := midnight.Add(-time.Duration(r.IntN(5*24*60)) * time.Minute)
		to := from.Add(time.Duration(r.IntN(4*24*60)>>r.IntN(6)) * time.Minute)
		got, err := s.Summary(t.Context(), workspace, monitors, from, to)
		must(t, err)
		wantStats(t, got, rows, from, to)
	}
	all, err := s.Summary(t.Context(), workspace, monitors, time.Time{}, time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC))
	must(t, err)
	wantStats(t, all, rows, midnight.Add(-5*day), midnight)
}

func TestSummaryByMonitorTakesTenThousandIDs(t *testing.T) {
	s := testenv.Metrics(t)
	failing := result(midnight, false, time.Minute)
	unlisted := result(midnight, true, 0)
	failing.MonitorID = uuid.New()
	unlisted.MonitorID = uuid.New()
	store(t, s, result(midnight, true, time.Second), failing, unlisted)

	got, err := s.SummaryByMonitor(t.Context(), workspace, append(manyIDs(10_000),
		monitor, failing.MonitorID), midnight.Add(-90*time.Minute), midnight.Add(day))
	must(t, err)
	if len(got) != 2 || got[monitor].Mean != time.Second || got[failing.MonitorID] != (metrics.Stats{Count: 1, Failures: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestStep(t *testing.T) {
	s, err := metrics.Open("", metrics.Retention{})
	must(t, err)
	s.Now = func() time.Time { return midnight }
	for name, tc := range map[string]struct{ ago, length, ask, want time.Duration }{
		"as asked":            {ago: day, length: day, ask: 90 * time.Second, want: 90 * time.Second},
		"chosen for a day":    {ago: day, length: day, ask: 0, want: 10 * time.Minute},
		"chosen for a year":   {ago: 365 * day, length: 365 * day, ask: 0, want: 2 * day},
		"too many points":     {ago: day, length: day, ask: time.Second, want: time.Minute},
		"raw rows are gone":   {ago: 8 * day, length: day, ask: time.Minute, want: time.Hour},
		"not in whole hours":  {ago: day, length: day, ask: 90 * time.Minute, want: 2 * time.Hour},
		"a range of no width": {ago: 0, length: 0, ask: 0, want: time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			from := midnight.Add(-tc.ago)
			if got := s.Step(from, from.Add(tc.length), tc.ask); got != tc.want {
				t.Errorf("got %v, want %v", got, tc.want)
			}
		})
	}
}

func TestDeliveriesAreSummedUpByChannel(t *testing.T) {
	s := testenv.Metrics(t)
	failed := metrics.Delivery{
		WorkspaceID: workspace,
		ID:          uuid.New(),
		ChannelID:   uuid.New(),
		ChannelType: "webhook",
		At:          midnight,
		Attempt:     1,
		Duration:    time.Minute,
	}
	retried := failed
	foreign := failed
	late := failed
	retried.Attempt = 2
	retried.OK = true
	retried.Duration = time.Second
	retried.At = midnight.Add(1500 * time.Millisecond)
	foreign.WorkspaceID = uuid.New()
	late.At = midnight.Add(day)
	for range 2 {
		must(t, s.InsertDeliveries(t.Context(), "one", []metrics.Delivery{failed, retried, foreign, late}))
	}

	got, err := s.DeliveriesByChannel(t.Context(), workspace, midnight, midnight.Add(day))
	must(t, err)
	want := metrics.ChannelStats{
		ChannelID: failed.ChannelID, ChannelType: "webhook", Attempts: 2, Failures: 1, Alerts: 1, Delivered: 1,
		P50: time.Second, P95: time.Second, LastAt: retried.At,
	}
	if len(got) != 1 || got[0] != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestRecentIsTheSeriesAndTheSummary(t *testing.T) {
	s := testenv.Metrics(t)
	history(t, s)
	ctx := t.Context()
	r := rand.New(rand.NewPCG(5, 6))
	for n, step := range slices.Repeat([]time.Duration{12 * time.Minute, 2 * time.Hour, day, 3 * day}, 3) {
		if n == 8 {
			s.Now = func() time.Time { return midnight.AddDate(40, 0, 0) } // so that raw rows count as expired
		}
		from := midnight.Add(-time.Duration(1+r.IntN(4*24*3600)) * time.Second)
		points, total, err := s.Recent(ctx, workspace, monitor, from, midnight, step)
		must(t, err)
		series, err := s.Series(ctx, workspace, monitors, from, midnight, step)
		must(t, err)
		summary, err := s.Summary(ctx, workspace, monitors, from, midnight)
		must(t, err)
		if total != summary || !slices.Equal(points, series) || total.Count == 0 {
			t.Errorf("from %v by %v: got %+v in %d points, want %+v in %d", from, step, total, len(points), summary, len(series))
		}
	}
}
