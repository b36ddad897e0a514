package notifier

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/monitorcache"
)

// The causes that the delivery log gives for rows that cannot be read.
const (
	causeUnreadableAlert    = "the stored alert cannot be read"
	causeUnreadableSettings = "the channel's stored settings cannot be read; delete the channel and create it again"
)

// destination is a channel with its settings decrypted.
type destination struct {
	db.ChannelToSendRow
	id   uuid.UUID
	kind channel.Type
	// config is nil if the settings cannot be read. Every send then fails permanently.
	config channel.Config
}

func (n *Notifier) readDestination(ctx context.Context, channelID uuid.UUID) (destination, error) {
	row, err := n.store.ChannelToSend(ctx, channelID)
	if db.IsNoRows(err) {
		return destination{}, fault.NotFound("channel")
	}
	if err != nil {
		return destination{}, fmt.Errorf("read the channel: %w", err)
	}
	to := destination{ChannelToSendRow: row, id: channelID}
	to.kind, _ = channel.TypeNamed(row.Type)
	to.config, err = n.destinationConfig(row)
	if err != nil {
		slog.ErrorContext(ctx, "failed to read the settings of a channel; its deliveries fail",
			"workspace_id", row.WorkspaceID, "channel_id", channelID, "error", err)
	}
	return to, nil
}

func (n *Notifier) destinationConfig(row db.ChannelToSendRow) (channel.Config, error) {
	if row.UserID == nil {
		return n.OpenConfig(row.Type, row.Config)
	}
	address, err := n.box.Open(row.Config)
	if err != nil {
		return nil, fmt.Errorf("decrypt the contact method's address: %w", err)
	}
	return n.contactConfig(row.Type, row.ViaConfig, string(address))
}

// attempt is one try at one delivery.
type attempt struct {
	db.DueDeliveriesRow
	at       time.Time
	duration time.Duration
	failure  *channel.Failure
	// unreadable is set if nothing was sent because the alert cannot be decoded, which is no fault of the channel.
	unreadable bool
}

func (n *Notifier) attempt(ctx context.Context, to destination, delivery db.DueDeliveriesRow) (*attempt, error) {
	made := &attempt{DueDeliveriesRow: delivery, at: n.store.Now()}
	var alert channel.Alert
	if err := json.Unmarshal(delivery.Alert, &alert); err != nil {
		logUnreadableAlert(ctx, to, delivery.ID, err)
		made.failure = &channel.Failure{Cause: causeUnreadableAlert, Permanent: true}
		made.unreadable = true
		return made, nil
	}
	alert.ID = delivery.ID
	alert.AcknowledgeURL = n.acknowledgeURL(alert)
	started := time.Now()
	failure, err := n.send(ctx, to, alert)
	if err != nil {
		return nil, err
	}
	made.failure = failure
	made.duration = time.Since(started)
	return made, nil
}

func logUnreadableAlert(ctx context.Context, to destination, deliveryID uuid.UUID, err error) {
	slog.ErrorContext(ctx, "failed to decode a stored alert; its delivery fails",
		"workspace_id", to.WorkspaceID, "channel_id", to.id, "delivery_id", deliveryID, "error", err)
}

// send returns a failure if the alert did not arrive, and an error if the database failed.
func (n *Notifier) send(ctx context.Context, to destination, alert channel.Alert) (*channel.Failure, error) {
	if to.config == nil {
		return &channel.Failure{Cause: causeUnreadableSettings, Permanent: true}, nil
	}
	refusal, err := n.checkQuotas(ctx, to)
	if err != nil {
		return nil, err
	}
	if refusal != nil {
		return refusal, nil
	}
	sender := n.senders[monitorcache.ReachOf(to.Operator)]
	if to.kind.Paid {
		return n.sendPaid(ctx, sender, to, alert)
	}
	return sender.Send(ctx, to.config, alert), nil
}

// SendOnce makes one attempt now, records it in the delivery log, and returns the delivery's id.
func (n *Notifier) SendOnce(ctx context.Context, message Message) (uuid.UUID, error) {
	row, err := NewDelivery(message, message.Alert.At)
	if err != nil {
		return uuid.Nil, err
	}
	to, err := n.readDestination(ctx, message.ChannelID)
	if err != nil {
		return uuid.Nil, err
	}
	// GiveUpAt is left zero, so a failure is not retried.
	made, err := n.attempt(ctx, to, db.DueDeliveriesRow{ID: row.ID, Event: row.Event, Alert: row.Alert})
	if err != nil {
		return uuid.Nil, err
	}
	err = n.store.InTx(ctx, func(tx *db.Tx) error {
		if _, err := tx.InsertDeliveries(ctx, []db.InsertDeliveriesParams{row}); err != nil {
			return fmt.Errorf("insert delivery %s: %w", row.ID, err)
		}
		return n.record(ctx, tx, to, []*attempt{made})
	})
	if err != nil {
		return uuid.Nil, err
	}
	return row.ID, nil
}

// SendUnlogged makes one attempt now and keeps it out of the delivery log. The failure is nil if the alert arrived.
func (n *Notifier) SendUnlogged(ctx context.Context, channelID uuid.UUID, alert channel.Alert) (*channel.Failure, error) {
	to, err := n.readDestination(ctx, channelID)
	if err != nil {
		return nil, err
	}
	alert.ID = db.NewID()
	return n.send(ctx, to, alert)
}

// SendWithConfig is SendUnlogged for settings that are not saved.
func (n *Notifier) SendWithConfig(
	ctx context.Context, who actor.Actor, kind channel.Type, config channel.Config, alert channel.Alert,
) (*channel.Failure, error) {
	to := destination{
		ChannelToSendRow: db.ChannelToSendRow{WorkspaceID: who.WorkspaceID, Operator: who.Operator},
		kind:             kind,
		config:           config,
	}
	alert.ID = db.NewID()
	return n.send(ctx, to, alert)
}
