package channels

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
)

// What is paused is looked at again this often, since a snooze or a maintenance may end early.
const pauseFor = 30 * time.Second

// Outage is an incident as reminders and escalations see it.
type Outage db.OutagesRow

// Outages reads incidents by their ids. The caller holds their locks.
func Outages(ctx context.Context, tx *db.Tx, ids []uuid.UUID) (map[uuid.UUID]Outage, error) {
	rows, err := tx.Outages(ctx, ids)
	outages := make(map[uuid.UUID]Outage, len(rows))
	for _, row := range rows {
		outages[row.ID] = Outage(row)
	}
	return outages, err
}

// Answered reports whether nobody needs to be called any more.
func (o Outage) Answered() bool { return o.ResolvedAt != nil || o.AcknowledgedAt != nil }

// PausedUntil is when to look again at an outage in maintenance or snooze, or else zero.
func (o Outage) PausedUntil(now time.Time) time.Time {
	snooze := db.OrZero(o.SnoozedUntil).Sub(now)
	switch {
	case o.State == string(monitor.Maintenance):
		return now.Add(pauseFor)
	case snooze > 0:
		return now.Add(min(snooze, pauseFor))
	}
	return time.Time{}
}

// Alert words an event of the outage.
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

func nextReminder(now time.Time, minutes int32) monitor.Instant {
	if minutes == 0 {
		return 0
	}
	return monitor.At(now.Add(time.Duration(minutes) * time.Minute))
}

// Remind repeats the outages that nobody has acknowledged, to the channels that ask for it.
func (s *Service) Remind(ctx context.Context) error {
	due, err := s.store.AnyReminderDue(ctx, s.store.Now())
	if err != nil {
		return fmt.Errorf("read any reminder due: %w", err)
	}
	if !due {
		return nil
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		due, err := tx.LockDueReminders(ctx, tx.Now)
		if err != nil {
			return fmt.Errorf("lock due reminders: %w", err)
		}
		monitors := make([]uuid.UUID, len(due))
		channels := make([]uuid.UUID, len(due))
		incidents := make([]uuid.UUID, len(due))
		for i, row := range due {
			monitors[i] = row.MonitorID
			channels[i] = row.ChannelID
			incidents[i] = row.IncidentID
		}
		outages, err := Outages(ctx, tx, incidents)
		if err != nil {
			return err
		}
		out := s.outbox(tx)
		next := make([]int64, len(due))
		for i, row := range due {
			o := outages[row.IncidentID]
			paused := o.PausedUntil(tx.Now)
			switch {
			case o.Answered() || row.RemindMinutes == 0:
			case !paused.IsZero():
				next[i] = paused.UnixMilli()
			default:
				out.add(Message{o.WorkspaceID, row.ChannelID, o.Alert(monitor.EventReminder, tx.Now), row.RemindMinutes})
			}
		}
		if err := tx.SetReminders(ctx, monitors, channels, next); err != nil {
			return fmt.Errorf("set reminders: %w", err)
		}
		return out.save(ctx)
	})
}
