package notifier

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
)

// Message is an alert for one channel. The transaction must have locked the channel against deletion.
type Message struct {
	WorkspaceID, ChannelID uuid.UUID
	Alert                  channel.Alert

	remindMinutes int32
}

// Enqueue stores a delivery for each message, whatever the channels' routing says.
// A channel that is notified of an outage is also notified of its end.
func (n *Notifier) Enqueue(ctx context.Context, tx *db.Tx, messages []Message) error {
	batch := n.newBatch(tx)
	batch.addUnlessNotified(messages)
	return batch.save(ctx)
}

// deliveryBatch collects the deliveries of one transaction, and which channels are notified of which outage.
type deliveryBatch struct {
	notifier *Notifier
	tx       *db.Tx
	messages []Message
	notified map[monitorChannel]notification
	// recovered lists the monitors whose outages have ended.
	recovered []uuid.UUID
}

type monitorChannel struct{ monitorID, channelID uuid.UUID }

type notification struct {
	incidentID uuid.UUID
	remindAt   monitor.Instant
}

func (n *Notifier) newBatch(tx *db.Tx) *deliveryBatch {
	return &deliveryBatch{notifier: n, tx: tx, notified: map[monitorChannel]notification{}}
}

func (m Message) key() monitorChannel {
	return monitorChannel{monitorID: m.Alert.Monitor.ID, channelID: m.ChannelID}
}

func (b *deliveryBatch) add(message Message) {
	message.Alert.URL = b.notifier.DashboardURL(message.Alert)
	b.messages = append(b.messages, message)
	if opensMonitorOutage(message.Alert) {
		b.notified[message.key()] = notification{
			incidentID: message.Alert.IncidentID,
			remindAt:   nextReminder(b.tx.Now, message.remindMinutes),
		}
	}
}

// addUnlessNotified sends only one message to a channel that is chosen twice, such as by a route and by an escalation step.
func (b *deliveryBatch) addUnlessNotified(messages []Message) {
	for _, message := range messages {
		if _, notified := b.notified[message.key()]; !notified {
			b.add(message)
		}
	}
}

// endOutage forgets which of the channels were notified of a monitor's outage.
func (b *deliveryBatch) endOutage(monitorID uuid.UUID, notified []recipient) {
	for _, to := range notified {
		delete(b.notified, monitorChannel{monitorID: monitorID, channelID: to.channelID})
	}
	b.recovered = append(b.recovered, monitorID)
}

func (b *deliveryBatch) save(ctx context.Context) error {
	if len(b.recovered) > 0 {
		if err := b.tx.ForgetToldChannels(ctx, b.recovered); err != nil {
			return fmt.Errorf("clear the notified channels of recovered monitors: %w", err)
		}
	}
	if len(b.messages) == 0 {
		return nil
	}
	if err := b.saveDeliveries(ctx); err != nil {
		return err
	}
	return b.saveNotified(ctx)
}

func (b *deliveryBatch) saveDeliveries(ctx context.Context) error {
	rows := make([]db.InsertDeliveriesParams, len(b.messages))
	hasTask := map[uuid.UUID]bool{}
	for i, message := range b.messages {
		row, err := NewDelivery(message, b.tx.Now)
		if err != nil {
			return err
		}
		rows[i] = row
		if !hasTask[message.ChannelID] {
			hasTask[message.ChannelID] = true
			b.tx.Enqueue(DeliverTask{ChannelID: message.ChannelID})
		}
	}
	if _, err := b.tx.InsertDeliveries(ctx, rows); err != nil {
		return fmt.Errorf("insert %d deliveries: %w", len(rows), err)
	}
	return nil
}

func (b *deliveryBatch) saveNotified(ctx context.Context) error {
	if len(b.notified) == 0 {
		return nil
	}
	var params db.SaveToldChannelsParams
	for key, sent := range b.notified {
		params.MonitorIds = append(params.MonitorIds, key.monitorID)
		params.ChannelIds = append(params.ChannelIds, key.channelID)
		params.IncidentIds = append(params.IncidentIds, sent.incidentID)
		params.RemindAts = append(params.RemindAts, int64(sent.remindAt))
	}
	if err := b.tx.SaveToldChannels(ctx, params); err != nil {
		return fmt.Errorf("save the notified channels: %w", err)
	}
	return nil
}

// NewDelivery returns the row of a delivery that is due now.
func NewDelivery(message Message, now time.Time) (db.InsertDeliveriesParams, error) {
	alert := message.Alert
	body, err := json.Marshal(alert)
	if err != nil {
		return db.InsertDeliveriesParams{}, fmt.Errorf("encode %s alert for channel %s: %w", alert.Event, message.ChannelID, err)
	}
	return db.InsertDeliveriesParams{
		ID:            db.NewID(),
		WorkspaceID:   message.WorkspaceID,
		ChannelID:     message.ChannelID,
		MonitorID:     db.Optional(alert.Monitor.ID),
		IncidentID:    db.Optional(alert.IncidentID),
		About:         db.Optional(alert.About()),
		Event:         string(alert.Event),
		Alert:         body,
		CreatedAt:     now,
		NextAttemptAt: now,
		GiveUpAt:      now.Add(RetryFor),
	}, nil
}
