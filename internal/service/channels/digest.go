package channels

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/digest"
	"stillup/internal/domain/monitor"
)

// nextToSend is a round's deliveries. For people that is one message, or none while a digest gathers.
func (s *Service) nextToSend(ctx context.Context, to destination) (due []db.DueDeliveriesRow, err error) {
	if to.kind.Machine {
		return s.store.DueDeliveries(ctx, to.id, s.store.Now(), roundSize)
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		due, err = tx.DueDeliveries(ctx, to.id, tx.Now, 1)
		if err != nil {
			return fmt.Errorf("read due deliveries: %w", err)
		}
		if len(due) == 0 || due[0].Event == string(monitor.EventDigest) {
			return nil
		}
		step, memory, err := decide(ctx, tx, to, due[0])
		switch {
		case err != nil || step == digest.SendOne:
			return err
		case step == digest.Wait:
			due = nil
			return tx.HoldChannel(ctx, to.id, memory.DigestAt)
		}
		due = nil // the next round finds the digest
		return s.merge(ctx, tx, to)
	})
	return due, err
}

func decide(ctx context.Context, tx *db.Tx, to destination, next db.DueDeliveriesRow) (step digest.Step, memory digest.Memory, err error) {
	if err := json.Unmarshal(to.Storm, &memory); err != nil {
		return step, memory, err
	}
	waiting, err := tx.PendingSubjects(ctx, to.id, digest.Handful+1)
	if err != nil {
		return step, memory, fmt.Errorf("read pending subjects: %w", err)
	}
	step = memory.Decide(tx.Now, waiting, cmp.Or(db.OrZero(next.About), next.ID))
	saved, err := json.Marshal(memory)
	if err != nil {
		return step, memory, err
	}
	return step, memory, tx.SaveChannelStorm(ctx, to.id, saved)
}

// merge makes the digest a delivery of its own, so that a retry has the same id and says the same.
func (s *Service) merge(ctx context.Context, tx *db.Tx, to destination) error {
	id := db.NewID()
	rows, err := tx.MergeIntoDigest(ctx, id, to.id)
	if err != nil {
		return fmt.Errorf("merge into digest: %w", err)
	}
	if len(rows) == 0 {
		return nil
	}
	slices.SortFunc(rows, func(a, b db.MergeIntoDigestRow) int { return cmp.Compare(a.Seq, b.Seq) })
	merged := make([]channel.Alert, len(rows))
	for i, row := range rows {
		if err := json.Unmarshal(row.Alert, &merged[i]); err != nil {
			return err
		}
	}
	digest := channel.Summarize(merged)
	digest.At = tx.Now
	digest.URL = s.url + "/incidents"
	row, err := deliveryRow(to.WorkspaceID, to.id, digest, tx.Now)
	if err != nil {
		return err
	}
	row.ID = id
	if _, err := tx.InsertDeliveries(ctx, []db.InsertDeliveriesParams{row}); err != nil {
		return fmt.Errorf("insert deliveries: %w", err)
	}
	return tx.PlaceDigest(ctx, id, rows[0].Seq)
}
