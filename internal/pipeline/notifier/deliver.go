package notifier

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"stillup/db"
	"stillup/internal/lib/fault"
)

const (
	// A killed worker holds its channels for at most this long.
	leaseDuration = 10 * time.Second
	// A round starts no attempt after this long. What it did not start stays due.
	roundDuration   = 2 * time.Second
	roundSize       = 200
	sendsPerChannel = 8

	deliveryRetention = 400 * 24 * time.Hour
)

// DeliverTask asks a worker to send what is due on one channel.
type DeliverTask struct {
	ChannelID uuid.UUID `json:"channel_id"`
}

// Kind names the job.
func (DeliverTask) Kind() string { return "notify" }

// Queue names the job's queue.
func (DeliverTask) Queue() string { return db.QueueNotify }

// SingleAttempt leaves what a failed job did not send to EnqueueDueDeliveries.
func (DeliverTask) SingleAttempt() {}

// EnqueueDueDeliveries enqueues a task for each idle channel that has a delivery due: a retry, or one
// that a killed worker left. The deliveries table is the source of truth, so a lost task loses no alert.
func (n *Notifier) EnqueueDueDeliveries(ctx context.Context) error {
	channelIDs, err := n.store.ChannelsWithDueDeliveries(ctx, n.store.Now())
	if err != nil {
		return fmt.Errorf("find channels with due deliveries: %w", err)
	}
	if len(channelIDs) == 0 {
		return nil
	}
	err = n.store.InTx(ctx, func(tx *db.Tx) error {
		for _, id := range channelIDs {
			tx.Enqueue(DeliverTask{ChannelID: id})
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("enqueue tasks for %d channels: %w", len(channelIDs), err)
	}
	return nil
}

// DeleteOldDeliveries deletes the deliveries that are past their retention.
func (n *Notifier) DeleteOldDeliveries(ctx context.Context) error {
	if err := n.store.DeleteOldDeliveries(ctx, n.store.Now().Add(-deliveryRetention)); err != nil {
		return fmt.Errorf("delete old deliveries: %w", err)
	}
	return nil
}

// Deliver sends what is due on a channel, unless another worker holds its lease.
// It starts no round after stop has ended; ctx bounds the round in progress.
func (n *Notifier) Deliver(ctx, stop context.Context, channelID uuid.UUID) error {
	for stop.Err() == nil {
		// Looking again after the lease is released finds an alert whose own task could not take the lease.
		ran, err := n.runRoundIfDue(ctx, channelID)
		if err != nil {
			return fmt.Errorf("deliver to channel %s: %w", channelID, err)
		}
		if !ran {
			break
		}
	}
	return nil
}

func (n *Notifier) runRoundIfDue(ctx context.Context, channelID uuid.UUID) (ran bool, err error) {
	due, err := n.store.DueDeliveries(ctx, channelID, n.store.Now(), 1)
	if err != nil {
		return false, fmt.Errorf("read due deliveries: %w", err)
	}
	if len(due) == 0 {
		return false, nil
	}
	owner := db.NewID()
	_, err = n.store.LeaseChannel(ctx, owner, leaseDuration.Seconds(), channelID)
	if db.IsNoRows(err) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("take the lease: %w", err)
	}
	roundErr := n.runRound(ctx, channelID, owner)
	if err := n.store.ReleaseChannel(ctx, channelID, owner); err != nil {
		return true, errors.Join(roundErr, fmt.Errorf("release the lease: %w", err))
	}
	return true, roundErr
}

func (n *Notifier) runRound(ctx context.Context, channelID, owner uuid.UUID) error {
	to, err := n.readDestination(ctx, channelID)
	if fault.Is(err, fault.CodeNotFound) {
		return nil // The channel has just been deleted, and its deliveries with it.
	}
	if err != nil {
		return err
	}
	leased, stopRenewing := n.renewLease(ctx, channelID, owner)
	defer stopRenewing()
	due, err := n.nextToSend(ctx, to)
	if err != nil {
		return err
	}
	if len(due) == 0 {
		return nil
	}
	// The attempts that were made are recorded even if another one met an error.
	attempts, sendErr := n.attemptAll(leased, to, due)
	recordErr := n.store.InTx(ctx, func(tx *db.Tx) error { return n.record(ctx, tx, to, attempts) })
	return errors.Join(sendErr, recordErr)
}

// attemptAll returns nil in place of each attempt that it did not make. Those deliveries stay due for the next round.
func (n *Notifier) attemptAll(leased context.Context, to destination, due []db.DueDeliveriesRow) ([]*attempt, error) {
	attempts := make([]*attempt, len(due))
	var rateLimited atomic.Bool
	var sends errgroup.Group
	sends.SetLimit(sendsPerChannel)
	started := time.Now()
	for i, delivery := range due {
		sends.Go(func() error {
			roundIsOver := time.Since(started) >= roundDuration || leased.Err() != nil || rateLimited.Load()
			if roundIsOver {
				return nil
			}
			made, err := n.attempt(leased, to, delivery)
			if err != nil {
				return fmt.Errorf("send delivery %s: %w", delivery.ID, err)
			}
			attempts[i] = made
			if made.retryAfter() > 0 {
				rateLimited.Store(true)
			}
			return nil
		})
	}
	err := sends.Wait()
	return attempts, err
}

// renewLease renews the lease until stop is called. The context that it returns ends if the lease is lost.
func (n *Notifier) renewLease(ctx context.Context, channelID, owner uuid.UUID) (leased context.Context, stop func()) {
	leased, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for {
			select {
			case <-leased.Done():
				return
			case <-time.After(leaseDuration / 3):
			}
			_, err := n.store.LeaseChannel(ctx, owner, leaseDuration.Seconds(), channelID)
			if db.IsNoRows(err) {
				cancel()
			} else if err != nil {
				slog.WarnContext(ctx, "failed to renew the lease of a channel", "channel_id", channelID, "error", err)
			}
		}
	}()
	return leased, func() {
		cancel()
		<-done
	}
}
