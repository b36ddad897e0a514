package channels

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

// The events that say whether something is down.
var stateEvents = []string{
	string(monitor.EventDown), string(monitor.EventUp), string(monitor.EventFlapping), string(monitor.EventSettled),
	string(monitor.EventClosed), string(monitor.EventLocationDown), string(monitor.EventLocationUp),
	string(monitor.EventBudgetBurning), string(monitor.EventBudgetSteady),
}

// Resend tries a failed delivery for another day, under the same id. For a part of a digest it tries the digest.
func (s *Service) Resend(ctx context.Context, who actor.Actor, id uuid.UUID) (Delivery, error) {
	if err := who.Require(actor.Member); err != nil {
		return Delivery{}, err
	}
	err := s.store.InTx(ctx, func(tx *db.Tx) error {
		d, err := tx.DeliveryByID(ctx, who.WorkspaceID, id)
		if err != nil {
			return db.OrNotFound(err, "delivery")
		}
		if err := requeue(ctx, tx, d); err != nil {
			return err
		}
		tx.Enqueue(notifier.DeliverTask{ChannelID: d.ChannelID})
		tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: who.WorkspaceID, IDs: []uuid.UUID{d.ChannelID}})
		return s.restateAfter(ctx, tx, d)
	})
	if err != nil {
		return Delivery{}, err
	}
	return s.Delivery(ctx, who, id)
}

func requeue(ctx context.Context, tx *db.Tx, d db.Delivery) error {
	id := cmp.Or(db.OrZero(d.DigestID), d.ID)
	requeued, err := tx.RequeueDelivery(ctx, id, tx.Now, tx.Now.Add(notifier.RetryFor))
	if err != nil {
		return fmt.Errorf("requeue delivery: %w", err)
	}
	if requeued == 0 {
		return fault.Conflict("only a failed delivery can be sent again")
	}
	return tx.FollowDigest(ctx, id)
}

// restateAfter follows old news with the newest, or a late "down" would be the channel's last word.
func (s *Service) restateAfter(ctx context.Context, tx *db.Tx, old db.Delivery) error {
	if event := monitor.Event(old.Event); old.DigestID != nil || !channel.Opens(event) && !channel.Ends(event) {
		return nil
	}
	newest, err := tx.NewestDeliveryAbout(ctx, old.ChannelID, old.About, stateEvents)
	switch {
	case db.IsNoRows(err):
		return nil
	case err != nil || newest.Seq <= old.Seq || newest.Status == string(Pending):
		return err
	case newest.Status == string(Failed) && newest.DigestID == nil:
		return requeue(ctx, tx, newest)
	}
	var alert channel.Alert
	if err := json.Unmarshal(newest.Alert, &alert); err != nil {
		return err
	}
	row, err := notifier.NewDelivery(notifier.Message{WorkspaceID: old.WorkspaceID, ChannelID: old.ChannelID, Alert: alert}, tx.Now)
	if err == nil {
		_, err = tx.InsertDeliveries(ctx, []db.InsertDeliveriesParams{row})
	}
	return err
}
