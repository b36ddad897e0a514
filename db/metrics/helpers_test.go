package metrics_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/google/uuid"

	"stillup/db/metrics"
	"stillup/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const day = 24 * time.Hour

var (
	workspace, monitor = uuid.New(), uuid.New()
	monitors           = []uuid.UUID{monitor}
	// Rows expire by the real clock, so fixtures lie near it.
	midnight = time.Now().UTC().Truncate(day)
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, url string, r metrics.Retention) *metrics.Store {
	t.Helper()
	s, err := metrics.Open(url, r)
	must(t, err)
	t.Cleanup(s.Close)
	must(t, s.Migrate(t.Context()))
	return s
}

// connect opens a direct connection, bypassing the store.
func connect(t testing.TB, url string) clickhouse.Conn {
	t.Helper()
	options, err := clickhouse.ParseDSN(url)
	must(t, err)
	conn, err := clickhouse.Open(options)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func result(at time.Time, ok bool, duration time.Duration) metrics.Result {
	return metrics.Result{
		WorkspaceID: workspace,
		MonitorID:   monitor,
		Location:    "local",
		Run:         at.UnixMilli(),
		CheckedAt:   at,
		OK:          ok,
		Duration:    duration,
	}
}

func store(t testing.TB, s *metrics.Store, rows ...metrics.Result) {
	t.Helper()
	must(t, s.InsertResults(t.Context(), uuid.NewString(), rows))
}

// wantCount checks the number of the monitor's checks in the raw, hourly and daily tables.
func wantCount(t *testing.T, s *metrics.Store, want int) {
	t.Helper()
	rows, _, err := s.Results(t.Context(), workspace, monitor, metrics.ResultsQuery{Limit: metrics.MaxLimit})
	must(t, err)
	if len(rows) != want {
		t.Errorf("%d raw results, want %d", len(rows), want)
	}
	for _, step := range []time.Duration{time.Hour, day} {
		points, err := s.Series(t.Context(), workspace, monitors, midnight.Add(-70*day), midnight.Add(day), step)
		must(t, err)
		got := 0
		for _, p := range points {
			got += p.Count
		}
		if got != want {
			t.Errorf("%d checks at a step of %v, want %d", got, step, want)
		}
	}
}

// site is a target whose timings scatter around its own typical ones.
type site struct {
	id         uuid.UUID
	roundTrip  float64
	processing float64
	phase      time.Duration
	cert       time.Time
}

func newSites(r *rand.Rand, n int) []site {
	sites := make([]site, n)
	for i := range sites {
		sites[i] = site{
			id: uuid.Must(uuid.NewV7()), roundTrip: scatter(r, 30, 0.9), processing: scatter(r, 80, 1),
			phase: time.Duration(r.IntN(30_000)) * time.Millisecond, cert: midnight.Add(time.Duration(r.Int64N(int64(90 * day)))),
		}
	}
	return sites
}

func scatter(r *rand.Rand, median, spread float64) float64 {
	return median * math.Exp(spread*r.NormFloat64())
}

func (s site) check(r *rand.Rand, at time.Time) metrics.Result {
	ms := func(median, spread float64) time.Duration { return time.Duration(scatter(r, median, spread) * 1e6) }
	row := result(at.Add(s.phase), r.IntN(1000) > 0, 0)
	row.MonitorID = s.id
	row.StatusCode = 200
	row.CertExpiresAt = s.cert
	row.CheckedAt = row.CheckedAt.Add(time.Duration(r.IntN(1000)) * time.Millisecond)
	row.DNS = ms(4, 1)
	row.Connect = ms(s.roundTrip, 0.15)
	row.TLS = ms(s.roundTrip+5, 0.2)
	row.FirstByte = ms(s.roundTrip+s.processing, 0.35)
	row.Transfer = ms(3, 0.8)
	row.Duration = row.DNS + row.Connect + row.TLS + row.FirstByte + row.Transfer + ms(0.1, 0.5)
	if !row.OK {
		row.StatusCode = 503
		row.Error = "the server answered 503 Service Unavailable"
		row.Evidence = "<html>request " + uuid.NewString() + " failed</html>"
	}
	return row
}
