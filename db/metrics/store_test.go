package metrics_test

import (
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"stillup/db/metrics"
	"stillup/internal/testenv"
)

func TestAnAbsentServerIsUnavailable(t *testing.T) {
	hangsUp, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer hangsUp.Close()
	go func() {
		for {
			conn, err := hangsUp.Accept()
			if err != nil {
				return
			}
			conn.Close()
		}
	}()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer silent.Close()

	for name, url := range map[string]string{
		"not set up": "",
		"hangs up":   "clickhouse://" + hangsUp.Addr().String(),
		"silent":     "clickhouse://" + silent.Addr().String() + "?dial_timeout=50ms",
	} {
		t.Run(name, func(t *testing.T) {
			s, err := metrics.Open(url, metrics.Retention{})
			must(t, err)
			defer s.Close()
			_, _, listing := s.Results(t.Context(), workspace, monitor, metrics.ResultsQuery{})
			_, charting := s.Series(t.Context(), workspace, monitors, midnight, midnight.Add(day), 0)
			for i, err := range []error{
				listing, charting, s.Ping(t.Context()), s.Migrate(t.Context()),
				s.InsertResults(t.Context(), "one", acrossPartitions), s.DeleteWorkspace(t.Context(), workspace),
			} {
				if !errors.Is(err, metrics.ErrUnavailable) {
					t.Errorf("call %d: got %v", i, err)
				}
			}
		})
	}
}

func TestABadAddressIsRefusedWithoutItsPassword(t *testing.T) {
	_, err := metrics.Open("clickhouse://user:hunter2@127.0.0.1:port/db", metrics.Retention{})
	if err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}

func TestShorterRetentionDropsOldSuccessesOnly(t *testing.T) {
	url := testenv.ClickHouseURL(t)
	old := midnight.Add(-4 * day)
	store(t, open(t, url, metrics.Retention{}), result(old, true, 0), result(old.Add(time.Second), false, 0), result(midnight, true, 0))

	s := open(t, url, metrics.Retention{Successes: 2 * day})
	eventually(t, "the old success to expire", func() bool {
		rows, _, err := s.Results(t.Context(), workspace, monitor, metrics.ResultsQuery{})
		return err == nil && len(rows) == 2 && rows[0].OK && !rows[1].OK
	})
	summary, err := s.Summary(t.Context(), workspace, monitors, old, old.Add(time.Minute))
	must(t, err)
	if summary.Count != 2 {
		t.Errorf("the rollups hold %+v", summary)
	}
}

func TestUnchangedRetentionIsNotAppliedAgain(t *testing.T) {
	url := testenv.ClickHouseURL(t)
	conn := connect(t, url)
	mutationsAfterStart := func() (n uint64) {
		open(t, url, metrics.Retention{})
		must(t, conn.QueryRow(t.Context(), "SELECT count() FROM system.mutations WHERE database = currentDatabase()").Scan(&n))
		return n
	}
	first := mutationsAfterStart()
	second := mutationsAfterStart()
	if first == 0 || second != first {
		t.Errorf("%d mutations after the first start, %d after the second", first, second)
	}
}

func TestAReplicaThatHasTheTablesButNoVersionsIsMigrated(t *testing.T) {
	url := testenv.ClickHouseURL(t)
	store(t, open(t, url, metrics.Retention{}), result(midnight, true, time.Second))
	must(t, connect(t, url).Exec(t.Context(), "TRUNCATE TABLE goose_db_version"))
	wantCount(t, open(t, url, metrics.Retention{}), 1)
}

func TestANewerSchemaIsRefused(t *testing.T) {
	url := testenv.ClickHouseURL(t)
	open(t, url, metrics.Retention{})
	must(t, connect(t, url).Exec(t.Context(), "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)"))
	s, err := metrics.Open(url, metrics.Retention{})
	must(t, err)
	defer s.Close()
	if err := s.Migrate(t.Context()); err == nil || !strings.Contains(err.Error(), "run a newer Stillup") {
		t.Errorf("got %v", err)
	}
}
