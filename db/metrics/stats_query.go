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

const (
	// One monitor's rows are too few to be worth splitting between threads.
	oneThread      = " SETTINGS max_threads = 1"
	quantileLevels = "(0.5, 0.95, 0.99)"
	// totalBucket is a time at which no real bucket starts.
	totalBucket = -1
)

// grouping is the SQL expression that rows are grouped by.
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
	// totalFrom, if set, adds totalBucket: the first span from then on, and all of the others, which count nowhere else.
	totalFrom time.Time
}

func (s *Store) stats(ctx context.Context, q statsQuery, add func(group string, p Point)) error {
	if s.conn != nil && (len(q.monitors) == 0 || len(q.spans) == 0) {
		return nil
	}
	sql := q.sql()
	if len(q.monitors) == 1 {
		sql += oneThread
	} else {
		monitors, err := tableOf(q.monitors)
		if err != nil {
			return err
		}
		ctx = clickhouse.Context(ctx, clickhouse.WithExternalTable(monitors))
	}
	err := s.query(ctx, sql, nil, func(row scanner) error {
		group, point, err := scanPoint(row)
		if err != nil {
			return err
		}
		add(group, point)
		return nil
	})
	if err != nil {
		return fmt.Errorf("read check statistics of workspace %s: %w", q.workspace, err)
	}
	return nil
}

// tableOf sends ids as an external table, because thousands would exceed the maximum length of a query.
func tableOf(monitors []uuid.UUID) (*ext.Table, error) {
	table, err := ext.NewTable("monitors", ext.Column("id", "UUID"))
	if err != nil {
		return nil, fmt.Errorf("create the table of monitor ids: %w", err)
	}
	for _, id := range monitors {
		if err := table.Append(id); err != nil {
			return nil, fmt.Errorf("add monitor %s to the table of ids: %w", id, err)
		}
	}
	return table, nil
}

// sql contains no user input, only ids and numbers.
func (q statsQuery) sql() string {
	// Planning takes as long as reading, so a chart of raw rows skips the outer query.
	if len(q.spans) == 1 && q.spans[0].grain == 0 && q.group != byMonitor {
		return q.rawSQL(0, "quantilesTimingIf"+quantileLevels) + " ORDER BY bucket"
	}
	parts := make([]string, len(q.spans))
	for i, span := range q.spans {
		if span.grain == 0 {
			parts[i] = q.rawSQL(i, "quantileTimingStateIf")
		} else {
			parts[i] = q.rollupSQL(i)
		}
	}
	return `SELECT toString(grouped_by) AS name, bucket, sum(n), sum(failed), sum(slow),
		sum(s0), sum(s1), sum(s2), sum(s3), sum(s4), sum(s5), quantilesTimingMerge` + quantileLevels + `(state)
		FROM (` + strings.Join(parts, " UNION ALL ") + `) GROUP BY grouped_by, bucket ORDER BY bucket`
}

func (q statsQuery) scope() string {
	if len(q.monitors) == 1 {
		return fmt.Sprintf("workspace_id = '%s' AND monitor_id = '%s'", q.workspace, q.monitors[0])
	}
	return fmt.Sprintf("workspace_id = '%s' AND monitor_id IN monitors", q.workspace)
}

func (q statsQuery) rawSQL(i int, quantileFunction string) string {
	return fmt.Sprintf(`SELECT %s AS grouped_by, %s AS bucket, count() AS n, countIf(NOT ok) AS failed, countIf(ok AND degraded) AS slow,
		sumIf(toUInt64(dns + connect + tls + first_byte + transfer + rest AS duration), ok) AS s0,
		sumIf(dns, ok) AS s1, sumIf(connect, ok) AS s2, sumIf(tls, ok) AS s3, sumIf(first_byte, ok) AS s4, sumIf(transfer, ok) AS s5,
		%s(toUInt16(round(%d * log1p(duration))), ok) AS state
		FROM results PREWHERE %s AND run >= %d AND run < %d GROUP BY grouped_by, bucket`,
		q.group, q.bucketSQL(i, "run"), quantileFunction, logScale, q.scope(), q.spans[i].from.UnixMilli(), q.spans[i].to.UnixMilli())
}

func (q statsQuery) rollupSQL(i int) string {
	s := q.spans[i]
	table := "results_hourly"
	if s.grain == day {
		table = "results_daily"
	}
	return fmt.Sprintf(`SELECT %s AS grouped_by, %s AS bucket, checks AS n, failures AS failed, degradations AS slow,
		duration_sum AS s0, dns_sum AS s1, connect_sum AS s2, tls_sum AS s3, first_byte_sum AS s4, transfer_sum AS s5,
		log_durations AS state FROM %s PREWHERE %s AND start >= %d AND start < %d`,
		q.group, q.bucketSQL(i, "toInt64(start) * 1000"), table, q.scope(), s.from.Unix(), min(s.to.Unix(), math.MaxUint32))
}

// bucketSQL gives a row of the i-th span, whose time is millis, its bucket or buckets in Unix seconds.
func (q statsQuery) bucketSQL(i int, millis string) string {
	own := fmt.Sprintf("intDiv(%s, %d) * %d", millis, q.step.Milliseconds(), q.step/time.Second)
	switch {
	case q.step == 0:
		return "toInt64(0)"
	case q.totalFrom.IsZero():
		return own
	case i > 0:
		return fmt.Sprintf("toInt64(%d)", totalBucket)
	default:
		return fmt.Sprintf("arrayJoin(if(%s >= %d, [%s, %d], [%[3]s]))", millis, q.totalFrom.UnixMilli(), own, totalBucket)
	}
}
