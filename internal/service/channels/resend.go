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

// stateEvents are the events that say whether something is down.
var stateEvents = []string{
	string(monitor.EventDown), string(monitor.EventUp), string(monitor.EventFlapping), string(monitor.EventSettled),
	string(monitor.EventClosed), string(monitor.EventLocationDown), string(monitor.EventLocationUp),
	string(monitor.EventBudgetBurning), string(monitor.EventBudgetRecovered),
}

// Resend tries a failed delivery for another day, under the same id. For a part of a digest it tries the digest.
func (s *Service) Resend(ctx context.Context, who actor.Actor, id uuid.UUID) (Delivery, error) {
	if err := who.Require(actor.Member); err != nil {
		return Delivery{}, err
	}
	err := s.store.InTx(ctx, func(tx *db.Tx) error {
		delivery, err := tx.DeliveryByID(ctx, who.WorkspaceID, id)
		if err != nil {
			return db.OrNotFound(err, "delivery")
		}
		if err := requeue(ctx, tx, delivery); err != nil {
			return err
		}
		tx.Enqueue(notifier.DeliverTask{ChannelID: delivery.ChannelID})
		tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: who.WorkspaceID, IDs: []uuid.UUID{delivery.ChannelID}})
		return sendCurrentState(ctx, tx, delivery)
	})
	if err != nil {
		return Delivery{}, err
	}
	return s.Delivery(ctx, who, id)
}

func requeue(ctx context.Context, tx *db.Tx, delivery db.Delivery) error {
	id := cmp.Or(db.OrZero(delivery.DigestID), delivery.ID)
	requeued, err := tx.RequeueDelivery(ctx, id, tx.Now, tx.Now.Add(notifier.RetryFor))
	if err != nil {
		return fmt.Errorf("requeue delivery %s: %w", id, err)
	}
	if requeued == 0 {
		return fault.Conflict("only a failed delivery can be sent again")
	}
	if err := tx.FollowDigest(ctx, id); err != nil {
		return fmt.Errorf("requeue the parts of digest %s: %w", id, err)
	}
	return nil
}

// sendCurrentState follows a resent alert with the newest one about the same subject.
// Otherwise a late "down" would be the last thing that the channel receives.
func sendCurrentState(ctx context.Context, tx *db.Tx, resent db.Delivery) error {
	event := monitor.Event(resent.Event)
	changesState := channel.Opens(event) || channel.Ends(event)
	if resent.DigestID != nil || !changesState {
		return nil
	}
	newest, err := tx.NewestDeliveryAbout(ctx, resent.ChannelID, resent.About, stateEvents)
	if db.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the newest delivery of channel %s: %w", resent.ChannelID, err)
	}
	if newest.Seq <= resent.Seq || newest.Status == string(Pending) {
		return nil
	}
	if newest.Status == string(Failed) && newest.DigestID == nil {
		return requeue(ctx, tx, newest)
	}
	message := notifier.Message{WorkspaceID: resent.WorkspaceID, ChannelID: resent.ChannelID}
	if err := json.Unmarshal(newest.Alert, &message.Alert); err != nil {
		return fmt.Errorf("decode the alert of delivery %s: %w", newest.ID, err)
	}
	row, err := notifier.NewDelivery(message, tx.Now)
	if err != nil {
		return err
	}
	if _, err := tx.InsertDeliveries(ctx, []db.InsertDeliveriesParams{row}); err != nil {
		return fmt.Errorf("insert a copy of delivery %s: %w", newest.ID, err)
	}
	return nil
}
