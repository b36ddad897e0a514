package metrics

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"
	"github.com/google/uuid"
)

// logScale is the factor of the log_durations column in the migrations.
const logScale = 70

// Stats sums up some checks. Timings are of the successful ones only, and are
// zero when there is none. Quantiles are right to within 1%.
type Stats struct {
	// Count includes the failures and the degraded successes.
	Count, Failures, Degraded int

	P50, P95, P99 time.Duration
	// Mean is of the whole duration; the others are the means of its phases.
	Mean, DNS, Connect, TLS, FirstByte, Transfer time.Duration
}

// HasTimings reports whether any check succeeded.
func (s Stats) HasTimings() bool { return s.Count > s.Failures }

// Point is one bucket of a series, which starts at At.
type Point struct {
	At time.Time
	Stats
}

// Series sums up the monitors' checks in buckets, oldest first, and leaves out
// empty ones. Buckets are whole multiples of Step(from, to, step) since 1970
// UTC, so the first and last can reach outside the range.
func (s *Store) Series(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time, step time.Duration) ([]Point, error) {
	series, err := s.series(ctx, workspace, monitors, from, to, step, ungrouped)
	return series[""], err
}

// SeriesByLocation is Series for each location apart.
func (s *Store) SeriesByLocation(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time, step time.Duration) (map[string][]Point, error) {
	return s.series(ctx, workspace, monitors, from, to, step, byLocation)
}

// Summary sums up all checks of the monitors; from is included and to is not.
// Where raw rows have expired, the range is widened to whole hours.
func (s *Store) Summary(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time) (total Stats, err error) {
	q := statsQuery{workspace: workspace, monitors: monitors, spans: s.exactSpans(from, to), group: ungrouped}
	err = s.stats(ctx, q, func(_ string, p Point) { total = p.Stats })
	return total, err
}

// SummaryByMonitor is Summary for each monitor that has checks in the range.
func (s *Store) SummaryByMonitor(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time) (map[uuid.UUID]Stats, error) {
	q := statsQuery{workspace: workspace, monitors: monitors, spans: s.exactSpans(from, to), group: byMonitor}
	summaries := map[uuid.UUID]Stats{}
	err := s.stats(ctx, q, func(id string, p Point) { summaries[uuid.MustParse(id)] = p.Stats })
	return summaries, err
}

func (s *Store) series(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time, step time.Duration, group grouping) (map[string][]Point, error) {
	q := statsQuery{workspace: workspace, monitors: monitors, step: s.Step(from, to, step), group: group}
	if from.Before(to) {
		q.spans = []span{bucketSpan(from, to, q.step)}
	}
	series := map[string][]Point{}
	err := s.stats(ctx, q, func(name string, p Point) { series[name] = append(series[name], p) })
	return series, err
}

// grouping is the SQL that keeps rows apart.
type grouping string

const (
	ungrouped  grouping = "''"
	byLocation grouping = "CAST(location AS String)"
	byMonitor  grouping = "monitor_id"
)

type statsQuery struct {
	workspace uuid.UUID
	monitors  []uuid.UUID
	spans     []span
	// step is 0 for a single bucket.
	step  time.Duration
	group grouping
}

func (s *Store) stats(ctx context.Context, q statsQuery, add func(group string, p Point)) error {
	if s.conn != nil && (len(q.monitors) == 0 || len(q.spans) == 0) {
		return nil
	}
	// Thousands of ids would outgrow the text of a query.
	monitors, err := ext.NewTable("monitors", ext.Column("id", "UUID"))
	if err != nil {
		return err
	}
	for _, id := range q.monitors {
		if err := monitors.Append(id); err != nil {
			return err
		}
	}
	return s.query(clickhouse.Context(ctx, clickhouse.WithExternalTable(monitors)), q.sql(), nil, func(row scanner) error {
		group, p, err := scanPoint(row)
		if err == nil {
			add(group, p)
		}
		return err
	})
}

// sql holds no text from outside: only ids and numbers.
func (q statsQuery) sql() string {
	parts := make([]string, len(q.spans))
	for i, span := range q.spans {
		parts[i] = q.spanSQL(span)
	}
	return `SELECT toString(apart) AS name, bucket, sum(n), sum(failed), sum(slow),
		sum(s0), sum(s1), sum(s2), sum(s3), sum(s4), sum(s5), quantilesTimingMerge(0.5, 0.95, 0.99)(state)
		FROM (` + strings.Join(parts, " UNION ALL ") + `) GROUP BY apart, bucket ORDER BY bucket`
}

func (q statsQuery) spanSQL(s span) string {
	scope := fmt.Sprintf("workspace_id = '%s' AND monitor_id IN monitors", q.workspace)
	if s.grain == 0 {
		return fmt.Sprintf(`SELECT %s AS apart, %s AS bucket, count() AS n, countIf(NOT ok) AS failed, countIf(ok AND degraded) AS slow,
			sumIf(toUInt64(dns + connect + tls + first_byte + transfer + rest AS duration), ok) AS s0,
			sumIf(dns, ok) AS s1, sumIf(connect, ok) AS s2, sumIf(tls, ok) AS s3, sumIf(first_byte, ok) AS s4, sumIf(transfer, ok) AS s5,
			quantileTimingStateIf(toUInt16(round(%d * log1p(duration))), ok) AS state
			FROM results WHERE %s AND run >= %d AND run < %d GROUP BY apart, bucket`,
			q.group, q.bucketSQL("intDiv(run, 1000)"), logScale, scope, s.from.UnixMilli(), s.to.UnixMilli())
	}
	table := "results_hourly"
	if s.grain == day {
		table = "results_daily"
	}
	return fmt.Sprintf(`SELECT %s AS apart, %s AS bucket, checks AS n, failures AS failed, degradations AS slow,
		duration_sum AS s0, dns_sum AS s1, connect_sum AS s2, tls_sum AS s3, first_byte_sum AS s4, transfer_sum AS s5,
		log_durations AS state FROM %s WHERE %s AND start >= %d AND start < %d`,
		q.group, q.bucketSQL("toInt64(start)"), table, scope, s.from.Unix(), min(s.to.Unix(), math.MaxUint32))
}

func (q statsQuery) bucketSQL(seconds string) string {
	if q.step == 0 {
		return "toInt64(0)"
	}
	return fmt.Sprintf("toInt64(intDiv(%[1]s, %[2]d) * %[2]d)", seconds, q.step/time.Second)
}

func scanPoint(row scanner) (group string, p Point, err error) {
	var bucket int64
	var count, failures, degraded uint64
	var sums [6]uint64
	var quantiles []float32
	err = row.Scan(&group, &bucket, &count, &failures, &degraded, &sums[0], &sums[1], &sums[2], &sums[3], &sums[4], &sums[5], &quantiles)
	p = Point{At: time.Unix(bucket, 0).UTC(), Stats: Stats{Count: int(count), Failures: int(failures), Degraded: int(degraded)}}
	if err != nil || !p.HasTimings() {
		return group, p, err
	}
	for i, mean := range [...]*time.Duration{&p.Mean, &p.DNS, &p.Connect, &p.TLS, &p.FirstByte, &p.Transfer} {
		*mean = fromTicks(float64(sums[i]) / float64(count-failures))
	}
	for i, quantile := range [...]*time.Duration{&p.P50, &p.P95, &p.P99} {
		*quantile = fromTicks(math.Expm1(float64(quantiles[i]) / logScale))
	}
	return group, p, nil
}

func fromTicks(ticks float64) time.Duration {
	return time.Duration(ticks * float64(tick)).Round(time.Microsecond)
}
