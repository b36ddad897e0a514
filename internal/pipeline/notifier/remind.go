package notifier

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
)

// nextReminder is zero for a channel that wants no reminders.
func nextReminder(now time.Time, minutes int32) monitor.Instant {
	if minutes == 0 {
		return 0
	}
	return monitor.At(now.Add(time.Duration(minutes) * time.Minute))
}

// Remind repeats the outages that nobody has acknowledged, to the channels that want reminders.
func (n *Notifier) Remind(ctx context.Context) error {
	anyDue, err := n.store.AnyReminderDue(ctx, n.store.Now())
	if err != nil {
		return fmt.Errorf("look for due reminders: %w", err)
	}
	if !anyDue {
		return nil
	}
	return n.store.InTx(ctx, func(tx *db.Tx) error { return n.remind(ctx, tx) })
}

func (n *Notifier) remind(ctx context.Context, tx *db.Tx) error {
	due, err := tx.LockDueReminders(ctx, tx.Now)
	if err != nil {
		return fmt.Errorf("lock due reminders: %w", err)
	}
	monitorIDs := make([]uuid.UUID, len(due))
	channelIDs := make([]uuid.UUID, len(due))
	incidentIDs := make([]uuid.UUID, len(due))
	for i, reminder := range due {
		monitorIDs[i] = reminder.MonitorID
		channelIDs[i] = reminder.ChannelID
		incidentIDs[i] = reminder.IncidentID
	}
	outages, err := Outages(ctx, tx, incidentIDs)
	if err != nil {
		return err
	}
	batch := n.newBatch(tx)
	// Zero clears a reminder. Saving the batch then sets the next one for each reminder that is sent.
	remindAt := make([]int64, len(due))
	for i, reminder := range due {
		outage := outages[reminder.IncidentID]
		if outage.handled() || reminder.RemindMinutes == 0 {
			continue
		}
		if until := outage.pausedUntil(tx.Now); !until.IsZero() {
			remindAt[i] = until.UnixMilli()
			continue
		}
		batch.add(Message{
			WorkspaceID:   outage.WorkspaceID,
			ChannelID:     reminder.ChannelID,
			Alert:         outage.Alert(monitor.EventReminder, tx.Now),
			remindMinutes: reminder.RemindMinutes,
		})
	}
	if err := tx.SetReminders(ctx, monitorIDs, channelIDs, remindAt); err != nil {
		return fmt.Errorf("reschedule reminders: %w", err)
	}
	return batch.save(ctx)
}
