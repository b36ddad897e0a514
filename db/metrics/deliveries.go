package metrics

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
)

// Delivery is one attempt to send an alert. Attempts at the same alert share an ID.
type Delivery struct {
	WorkspaceID, ID, MonitorID, ChannelID uuid.UUID
	ChannelType, Event                    string
	At                                    time.Time
	Attempt                               int
	OK                                    bool
	Duration                              time.Duration
}

var deliveryColumns = []column[Delivery]{
	newColumn("workspace_id", func(d *Delivery) uuid.UUID { return d.WorkspaceID }),
	newColumn("id", func(d *Delivery) uuid.UUID { return d.ID }),
	newColumn("monitor_id", func(d *Delivery) uuid.UUID { return d.MonitorID }),
	newColumn("channel_id", func(d *Delivery) uuid.UUID { return d.ChannelID }),
	newColumn("channel_type", func(d *Delivery) string { return d.ChannelType }),
	newColumn("event", func(d *Delivery) string { return d.Event }),
	newColumn("at", func(d *Delivery) time.Time { return d.At }),
	newColumn("attempt", func(d *Delivery) uint16 { return toUint16(d.Attempt) }),
	newColumn("ok", func(d *Delivery) bool { return d.OK }),
	newColumn("duration", func(d *Delivery) uint32 { return toTicks(d.Duration) }),
}

// InsertDeliveries stores rows exactly once per token, like InsertResults.
func (s *Store) InsertDeliveries(ctx context.Context, token string, rows []Delivery) error {
	return insert(ctx, s, "deliveries", token, deliveryColumns, rows)
}

// ChannelStats sums up the attempts on one channel.
type ChannelStats struct {
	ChannelID          uuid.UUID
	ChannelType        string
	Attempts, Failures int
	// Alerts counts an alert once however often it was tried, and Delivered those that arrived.
	Alerts, Delivered int
	// P50 and P95 are the durations of successful attempts.
	P50, P95 time.Duration
	LastAt   time.Time
}

// DeliveriesByChannel sums up a range, busiest channel first; from is included and to is not.
func (s *Store) DeliveriesByChannel(ctx context.Context, workspace uuid.UUID, from, to time.Time) ([]ChannelStats, error) {
	const sql = `SELECT channel_id, any(channel_type), count() AS attempts, countIf(NOT ok), uniqExact(id), uniqExactIf(id, ok),
		quantileExactIf(0.5)(duration, ok), quantileExactIf(0.95)(duration, ok), max(at)
		FROM deliveries
		WHERE workspace_id = ? AND at >= fromUnixTimestamp64Milli(toInt64(?)) AND at < fromUnixTimestamp64Milli(toInt64(?))
		GROUP BY channel_id ORDER BY attempts DESC, channel_id`
	var channels []ChannelStats
	err := s.query(ctx, sql, []any{workspace, storable(from).UnixMilli(), storable(to).UnixMilli()}, func(row scanner) error {
		var c ChannelStats
		var attempts, failures, alerts, delivered uint64
		var p50, p95 uint32
		if err := row.Scan(&c.ChannelID, &c.ChannelType, &attempts, &failures, &alerts, &delivered, &p50, &p95, &c.LastAt); err != nil {
			return err
		}
		c.Attempts = int(attempts)
		c.Failures = int(failures)
		c.Alerts = int(alerts)
		c.Delivered = int(delivered)
		c.P50 = time.Duration(p50) * tick
		c.P95 = time.Duration(p95) * tick
		channels = append(channels, c)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read delivery statistics of workspace %s: %w", workspace, err)
	}
	return channels, nil
}
