package metrics

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
)

// EachResult calls use with each of a workspace's results, in no particular order. Only ctx limits how long that takes.
func (s *Store) EachResult(ctx context.Context, workspace uuid.UUID, use func(Result) error) error {
	return s.export(ctx, "SELECT "+columnNames(resultColumns)+" FROM results WHERE workspace_id = ?", workspace, func(row scanner) error {
		r, err := scanResult(row)
		if err != nil {
			return err
		}
		return use(r)
	})
}

// Exports are the other histories of a workspace, by name. Each query returns one line of JSON per row.
var Exports = map[string]string{
	"results_hourly": rollupExport("results_hourly"),
	"results_daily":  rollupExport("results_daily"),
	"delivery_history": `SELECT formatRowNoNewline('JSONEachRow', id, monitor_id, channel_id, channel_type, event, at, attempt, ok, duration_ms)
		FROM (SELECT *, duration / 10 AS duration_ms FROM deliveries WHERE workspace_id = ?)`,
}

func rollupExport(table string) string {
	return `SELECT formatRowNoNewline('JSONEachRow', monitor_id, start, location, checks, failures, mean_ms) FROM (
		SELECT monitor_id, start, location, n AS checks, bad AS failures, round(total / 10 / nullIf(n - bad, 0), 1) AS mean_ms FROM (
			SELECT monitor_id, start, location, toUInt32(sum(checks)) AS n, toUInt32(sum(failures)) AS bad, sum(duration_sum) AS total
			FROM ` + table + ` WHERE workspace_id = ? GROUP BY workspace_id, monitor_id, start, location))`
}

// EachLine calls use with each row of one of Exports.
func (s *Store) EachLine(ctx context.Context, name string, workspace uuid.UUID, use func([]byte) error) error {
	sql := Exports[name] + " SETTINGS date_time_output_format = 'iso', optimize_aggregation_in_order = 1"
	return s.export(ctx, sql, workspace, func(row scanner) error {
		var line string
		if err := row.Scan(&line); err != nil {
			return err
		}
		return use([]byte(line))
	})
}

// export hides scan's errors from call, which would mistake a slow download for a slow ClickHouse.
func (s *Store) export(ctx context.Context, sql string, workspace uuid.UUID, scan func(scanner) error) error {
	var scanErr error
	err := s.call(ctx, 24*time.Hour, func(ctx context.Context) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		rows, err := s.conn.Query(ctx, sql, workspace)
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }()
		for rows.Next() {
			scanErr = scan(rows)
			if scanErr != nil {
				cancel()
				return nil
			}
		}
		return rows.Err()
	})
	if scanErr != nil {
		return scanErr
	}
	if err != nil {
		return fmt.Errorf("export the history of workspace %s: %w", workspace, err)
	}
	return nil
}
