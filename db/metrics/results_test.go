package metrics_test

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db/local"
	"stillup/db/metrics"
	"stillup/internal/lib/fault"
	"stillup/internal/testenv"
)

func TestResultComesBackAsStored(t *testing.T) {
	s := testenv.Metrics(t)
	full := metrics.Result{
		WorkspaceID: workspace, MonitorID: monitor, Location: "São Paulo", Run: midnight.UnixMilli() + 7,
		CheckedAt: midnight.Add(1234 * time.Millisecond), Degraded: true, Error: `it's "down" \ ?`, Evidence: "\x00\xff", StatusCode: 503,
		Duration: 123400 * time.Microsecond, DNS: 100 * time.Microsecond, Connect: 2 * time.Millisecond, TLS: 30 * time.Millisecond,
		FirstByte: 100 * time.Millisecond, Transfer: 5 * time.Millisecond, CertExpiresAt: time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC),
	}
	early := result(midnight, true, 3*time.Hour)
	early.CheckedAt = midnight.Add(-time.Second)
	store(t, s, full, early)

	got, _, err := s.Results(t.Context(), workspace, monitor, metrics.ResultsQuery{})
	must(t, err)
	if want := []metrics.Result{full, early}; !slices.Equal(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestPagesHoldEachResultOnceNewestFirst(t *testing.T) {
	s := testenv.Metrics(t)
	var rows []metrics.Result
	for i := range 5 {
		for _, location := range []string{"a", "it's ?", "z"} {
			r := result(midnight.Add(time.Duration(i-4)*13*time.Hour), i != 2, 0)
			r.Location = location
			rows = append(rows, r)
		}
	}
	store(t, s, rows...)
	slices.Reverse(rows)

	for name, tc := range map[string]struct {
		query metrics.ResultsQuery
		want  []metrics.Result
	}{
		"all":                       {query: metrics.ResultsQuery{Limit: 2}, want: rows},
		"a guess that is too short": {query: metrics.ResultsQuery{Limit: 5, Every: time.Second}, want: rows},
		"a guess that is enough":    {query: metrics.ResultsQuery{Limit: 2, Every: 13 * time.Hour}, want: rows},
		"failures":                  {query: metrics.ResultsQuery{Limit: 2, FailuresOnly: true}, want: rows[6:9]},
		"range":                     {query: metrics.ResultsQuery{Limit: 3, From: midnight.Add(-26 * time.Hour), To: midnight}, want: rows[3:9]},
	} {
		t.Run(name, func(t *testing.T) {
			var got []metrics.Result
			query := tc.query
			for len(got) <= len(rows) {
				page, cursor, err := s.Results(t.Context(), workspace, monitor, query)
				must(t, err)
				got = append(got, page...)
				if cursor == "" {
					break
				}
				query.Cursor = cursor
			}
			if !slices.Equal(got, tc.want) {
				t.Errorf("got  %+v\nwant %+v", got, tc.want)
			}
		})
	}
}

func TestBadCursorIsRefused(t *testing.T) {
	s := testenv.Metrics(t)
	for _, cursor := range []string{"!", "AAAA"} {
		t.Run(cursor, func(t *testing.T) {
			_, _, err := s.Results(t.Context(), workspace, monitor, metrics.ResultsQuery{Cursor: cursor})
			if !fault.Is(err, fault.CodeInvalid) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAnotherWorkspaceSeesAndDeletesNothing(t *testing.T) {
	s := testenv.Metrics(t)
	other := uuid.New()
	store(t, s, result(midnight, true, 0), result(midnight.Add(-90*time.Minute), true, 0))
	rows, _, err := s.Results(t.Context(), other, monitor, metrics.ResultsQuery{})
	must(t, err)
	summary, err := s.Summary(t.Context(), other, monitors, midnight.Add(-100*time.Minute), midnight.Add(day))
	must(t, err)
	if len(rows) != 0 || summary.Count != 0 {
		t.Errorf("it sees %v and %+v", rows, summary)
	}
	must(t, s.DeleteMonitors(t.Context(), other, monitors))
	must(t, s.DeleteWorkspace(t.Context(), other))
	wantCount(t, s, 2)
}

func TestDeletingRemovesRollupsToo(t *testing.T) {
	s := testenv.Metrics(t)
	kept := result(midnight, true, 0)
	kept.MonitorID = uuid.New()
	store(t, s, result(midnight, true, 0), kept)
	keptCount := func() int {
		summary, err := s.Summary(t.Context(), workspace, []uuid.UUID{kept.MonitorID}, midnight, midnight.Add(day))
		must(t, err)
		return summary.Count
	}

	must(t, s.DeleteMonitors(t.Context(), workspace, append(manyIDs(5000), monitor)))
	wantCount(t, s, 0)
	if keptCount() != 1 {
		t.Error("another monitor lost its history")
	}
	must(t, s.DeleteWorkspace(t.Context(), workspace))
	if keptCount() != 0 {
		t.Error("the workspace kept its history")
	}
}

func manyIDs(n int) []uuid.UUID {
	ids := make([]uuid.UUID, n)
	for i := range ids {
		ids[i] = uuid.New()
	}
	return ids
}

// acrossPartitions lands in several partitions of every table.
var acrossPartitions = []metrics.Result{
	result(midnight, true, 0), result(midnight.Add(time.Second), false, 0),
	result(midnight.Add(-day), true, 0), result(midnight.Add(-65*day), false, 0),
}

func TestRepeatedTokenIsStoredOnce(t *testing.T) {
	s := testenv.Metrics(t)
	for range 3 {
		must(t, s.InsertResults(t.Context(), "one", acrossPartitions))
	}
	wantCount(t, s, len(acrossPartitions))
}

func TestIdenticalRollupsUnderTwoTokensBothCount(t *testing.T) {
	s := testenv.Metrics(t)
	store(t, s, result(midnight, true, time.Second))
	store(t, s, result(midnight.Add(time.Second), true, time.Second))
	wantCount(t, s, 2)
}

func TestRetryCompletesAnInsertThatFailedMidway(t *testing.T) {
	for _, table := range []string{"results_hourly", "results_daily"} {
		t.Run(table, func(t *testing.T) {
			url := testenv.ClickHouseURL(t)
			s := open(t, url, metrics.Retention{})
			conn := connect(t, url)
			must(t, conn.Exec(t.Context(), "ALTER TABLE "+table+" ADD CONSTRAINT refuse CHECK checks = 0"))
			if s.InsertResults(t.Context(), "one", acrossPartitions) == nil {
				t.Fatal("the first attempt did not fail")
			}
			must(t, conn.Exec(t.Context(), "ALTER TABLE "+table+" DROP CONSTRAINT refuse"))
			must(t, s.InsertResults(t.Context(), "one", acrossPartitions))
			wantCount(t, s, len(acrossPartitions))
		})
	}
}

func TestTokenSurvivesAKilledServer(t *testing.T) {
	dir := t.TempDir()
	engine, err := local.StartClickHouse(t.Context(), dir)
	must(t, err)
	defer engine.Stop()
	s := open(t, engine.URL, metrics.Retention{})
	must(t, s.InsertResults(t.Context(), "one", acrossPartitions))

	pid, err := local.ClickHousePID(dir)
	must(t, err)
	process, err := os.FindProcess(pid)
	must(t, err)
	must(t, process.Kill())
	eventually(t, "a restart", func() bool {
		now, err := local.ClickHousePID(dir)
		return err == nil && now != pid && s.InsertResults(t.Context(), "one", acrossPartitions) == nil
	})
	wantCount(t, s, len(acrossPartitions))
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
