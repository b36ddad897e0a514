package channels

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/service/limits"
)

var testsByWorkspace = limits.Rule{Name: "channel-test", What: "test alerts", Max: 60, Window: time.Hour}

// SendTest makes one attempt now, logs it, and returns it whether or not it arrived.
func (s *Service) SendTest(ctx context.Context, who actor.Actor, id uuid.UUID) (Delivery, error) {
	if err := who.Require(actor.Member); err != nil {
		return Delivery{}, err
	}
	c, err := s.unmasked(ctx, s.store.Queries, who, id)
	if err != nil {
		return Delivery{}, err
	}
	if err := testsByWorkspace.Take(ctx, s.store, who.WorkspaceID.String()); err != nil {
		return Delivery{}, err
	}
	alert := s.testAlert(who, c.Name)
	row, err := deliveryRow(who.WorkspaceID, id, alert, alert.At)
	if err != nil {
		return Delivery{}, err
	}
	to, err := s.destination(ctx, id)
	if err != nil {
		return Delivery{}, err
	}
	// With no time to give up at it is past retrying, as a test should be.
	made, err := s.attempt(ctx, to, db.DueDeliveriesRow{ID: row.ID, Event: row.Event, Alert: row.Alert})
	if err != nil {
		return Delivery{}, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		if _, err := tx.InsertDeliveries(ctx, []db.InsertDeliveriesParams{row}); err != nil {
			return fmt.Errorf("insert deliveries: %w", err)
		}
		return s.record(ctx, tx, to, []*attempt{made})
	})
	if err != nil {
		return Delivery{}, err
	}
	return s.Delivery(ctx, who, row.ID)
}
