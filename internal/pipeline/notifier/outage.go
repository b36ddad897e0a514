package notifier

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
)

// A paused outage is looked at again this often, because a snooze or a maintenance window can end early.
const recheckPausedEvery = 30 * time.Second

// Outage is an incident as reminders and escalations see it.
type Outage db.OutagesRow

// Outages reads incidents by their ids. The caller holds their locks.
func Outages(ctx context.Context, tx *db.Tx, incidentIDs []uuid.UUID) (map[uuid.UUID]Outage, error) {
	rows, err := tx.Outages(ctx, incidentIDs)
	if err != nil {
		return nil, fmt.Errorf("read %d incidents: %w", len(incidentIDs), err)
	}
	outages := make(map[uuid.UUID]Outage, len(rows))
	for _, row := range rows {
		outages[row.ID] = Outage(row)
	}
	return outages, nil
}

// handled reports whether the outage is resolved or acknowledged, so that nobody else needs to be notified.
func (o Outage) handled() bool { return o.ResolvedAt != nil || o.AcknowledgedAt != nil }

// pausedUntil is when to look again at an outage that is snoozed or in maintenance. It is zero for any other.
func (o Outage) pausedUntil(now time.Time) time.Time {
	snoozeLeft := db.OrZero(o.SnoozedUntil).Sub(now)
	switch {
	case o.State == string(monitor.Maintenance):
		return now.Add(recheckPausedEvery)
	case snoozeLeft > 0:
		return now.Add(min(snoozeLeft, recheckPausedEvery))
	}
	return time.Time{}
}

// Alert returns the alert for an event of the outage.
func (o Outage) Alert(event monitor.Event, now time.Time) channel.Alert {
	return channel.Alert{
		Event:      event,
		At:         now,
		IncidentID: o.ID,
		Since:      o.StartedAt.UTC(),
		Cause:      o.Cause,
		Reason:     o.Reason,
		Locations:  o.Locations,
		Monitor:    channel.Subject{ID: o.MonitorID, Name: o.Name, Type: o.Type, Target: o.Target, Tags: o.Tags},
	}
}

// AddTimelineEntries adds entries to the timelines of incidents, at the transaction's time.
func AddTimelineEntries(ctx context.Context, tx *db.Tx, entries ...db.InsertIncidentEntriesParams) error {
	if len(entries) == 0 {
		return nil
	}
	for i, entry := range entries {
		entries[i].At = tx.Now
		tx.Announce(db.Change{Topic: db.TopicIncidents, Workspace: entry.WorkspaceID, IDs: []uuid.UUID{entry.IncidentID}})
	}
	if _, err := tx.InsertIncidentEntries(ctx, entries); err != nil {
		return fmt.Errorf("insert timeline entries: %w", err)
	}
	return nil
}
