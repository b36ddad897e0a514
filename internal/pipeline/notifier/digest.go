package notifier

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/digest"
	"stillup/internal/domain/monitor"
)

// nextToSend returns the deliveries of one round. A channel that people
// read gets one message a round, or none while a digest is being collected.
func (n *Notifier) nextToSend(ctx context.Context, to destination) ([]db.DueDeliveriesRow, error) {
	if to.kind.Machine {
		due, err := n.store.DueDeliveries(ctx, to.id, n.store.Now(), roundSize)
		if err != nil {
			return nil, fmt.Errorf("read due deliveries: %w", err)
		}
		return due, nil
	}
	var due []db.DueDeliveriesRow
	err := n.store.InTx(ctx, func(tx *db.Tx) (err error) {
		due, err = n.nextForPeople(ctx, tx, to)
		return err
	})
	return due, err
}

func (n *Notifier) nextForPeople(ctx context.Context, tx *db.Tx, to destination) ([]db.DueDeliveriesRow, error) {
	due, err := tx.DueDeliveries(ctx, to.id, tx.Now, 1)
	if err != nil {
		return nil, fmt.Errorf("read due deliveries: %w", err)
	}
	if len(due) == 0 || due[0].Event == string(monitor.EventDigest) {
		return due, nil
	}
	waiting, err := tx.PendingSubjects(ctx, to.id, digest.Threshold+1)
	if err != nil {
		return nil, fmt.Errorf("read the subjects of pending deliveries: %w", err)
	}
	memory := digestMemory(ctx, to)
	nextSubject := cmp.Or(db.OrZero(due[0].About), due[0].ID)
	step := memory.Decide(tx.Now, waiting, nextSubject)
	if err := saveDigestMemory(ctx, tx, to.id, memory); err != nil {
		return nil, err
	}
	switch step {
	case digest.SendOne:
		return due, nil
	case digest.Wait:
		if err := tx.HoldChannel(ctx, to.id, memory.DigestAt); err != nil {
			return nil, fmt.Errorf("hold the channel for a digest: %w", err)
		}
		return nil, nil
	default:
		// The next round sends the digest.
		return nil, n.mergeIntoDigest(ctx, tx, to)
	}
}

// digestMemory starts afresh if the stored memory cannot be read. At worst, a few more alerts are sent one by one.
func digestMemory(ctx context.Context, to destination) digest.Memory {
	var memory digest.Memory
	if err := json.Unmarshal(to.Storm, &memory); err != nil {
		slog.ErrorContext(ctx, "failed to decode the digest state of a channel; resetting it",
			"workspace_id", to.WorkspaceID, "channel_id", to.id, "error", err)
		return digest.Memory{}
	}
	return memory
}

func saveDigestMemory(ctx context.Context, tx *db.Tx, channelID uuid.UUID, memory digest.Memory) error {
	encoded, err := json.Marshal(memory)
	if err != nil {
		return fmt.Errorf("encode the digest state: %w", err)
	}
	if err := tx.SaveChannelStorm(ctx, channelID, encoded); err != nil {
		return fmt.Errorf("save the digest state: %w", err)
	}
	return nil
}

// mergeIntoDigest makes the digest a delivery of its own, so that a retry has the same id and the same text.
func (n *Notifier) mergeIntoDigest(ctx context.Context, tx *db.Tx, to destination) error {
	digestID := db.NewID()
	parts, err := tx.MergeIntoDigest(ctx, digestID, to.id)
	if err != nil {
		return fmt.Errorf("merge pending deliveries into a digest: %w", err)
	}
	slices.SortFunc(parts, func(a, b db.MergeIntoDigestRow) int { return cmp.Compare(a.Seq, b.Seq) })
	alerts, err := decodeDigestParts(ctx, tx, to, digestID, parts)
	if err != nil {
		return err
	}
	if len(alerts) == 0 {
		return nil
	}
	summary := channel.Summarize(alerts)
	summary.At = tx.Now
	summary.URL = n.publicURL + "/incidents"
	row, err := NewDelivery(Message{WorkspaceID: to.WorkspaceID, ChannelID: to.id, Alert: summary}, tx.Now)
	if err != nil {
		return err
	}
	row.ID = digestID
	if _, err := tx.InsertDeliveries(ctx, []db.InsertDeliveriesParams{row}); err != nil {
		return fmt.Errorf("insert digest %s: %w", digestID, err)
	}
	if err := tx.PlaceDigest(ctx, digestID, parts[0].Seq); err != nil {
		return fmt.Errorf("move digest %s to the place of its first alert: %w", digestID, err)
	}
	return nil
}

// decodeDigestParts fails the deliveries whose alerts cannot be read, and returns the other alerts.
func decodeDigestParts(
	ctx context.Context, tx *db.Tx, to destination, digestID uuid.UUID, parts []db.MergeIntoDigestRow,
) ([]channel.Alert, error) {
	alerts := make([]channel.Alert, 0, len(parts))
	for _, part := range parts {
		var alert channel.Alert
		decodeErr := json.Unmarshal(part.Alert, &alert)
		if decodeErr == nil {
			alerts = append(alerts, alert)
			continue
		}
		deliveryID, err := tx.FailDigestPart(ctx, db.FailDigestPartParams{
			DigestID: digestID,
			Seq:      part.Seq,
			Cause:    causeUnreadableAlert,
			Now:      tx.Now,
		})
		if err != nil {
			return nil, fmt.Errorf("fail an unreadable part of digest %s: %w", digestID, err)
		}
		logUnreadableAlert(ctx, to, deliveryID, decodeErr)
	}
	return alerts, nil
}
