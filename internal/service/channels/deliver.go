package channels

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/pipeline/monitorcache"
)

const (
	// A killed worker holds its channels for at most this long.
	leaseLife = 10 * time.Second
	// One round of attempts ends within this and one timeout; what it did not start stays due.
	roundLength     = 2 * time.Second
	roundSize       = 200
	sendsPerChannel = 8

	retryFor     = 24 * time.Hour
	firstBackoff = time.Second
	maxBackoff   = 5 * time.Minute
	maxRetryWait = time.Hour
)

// DeliverTask asks a worker to send what is due on one channel.
type DeliverTask struct {
	ChannelID uuid.UUID `json:"channel_id"`
}

// Kind names the job.
func (DeliverTask) Kind() string { return "notify" }

// Queue names the job's queue.
func (DeliverTask) Queue() string { return db.QueueNotify }

// EnqueueDueDeliveries enqueues a task for each idle channel with something due: a
// retry, or what a killed worker left. The deliveries are the truth, so a lost task loses nothing.
func (s *Service) EnqueueDueDeliveries(ctx context.Context) error {
	ids, err := s.store.ChannelsWithDueDeliveries(ctx, s.store.Now())
	if err != nil {
		return fmt.Errorf("read channels with due deliveries: %w", err)
	}
	if len(ids) == 0 {
		return nil
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		for _, id := range ids {
			tx.Enqueue(DeliverTask{ChannelID: id})
		}
		return nil
	})
}

// destination is a channel that is ready to send to.
type destination struct {
	db.ChannelToSendRow
	id     uuid.UUID
	kind   channel.Type
	config channel.Config
}

func (s *Service) destination(ctx context.Context, id uuid.UUID) (to destination, err error) {
	to.id = id
	to.ChannelToSendRow, err = s.store.ChannelToSend(ctx, id)
	if err != nil {
		return to, db.OrNotFound(err, "channel")
	}
	to.kind, err = typeNamed(to.Type)
	if err != nil {
		return to, err
	}
	if to.UserID == nil {
		to.config, err = s.openConfig(to.Type, to.Config)
		return to, err
	}
	address, err := s.box.Open(to.Config)
	if err == nil {
		to.config, err = s.personalConfig(to.kind, to.ViaConfig, string(address))
	}
	return to, err
}

// attempt is one try at one delivery.
type attempt struct {
	db.DueDeliveriesRow
	at      time.Time
	took    time.Duration
	failure *channel.Failure
}

// Deliver sends what is due on a channel, unless another worker is at it. It
// starts no round after stop has ended; ctx bounds the round under way.
func (s *Service) Deliver(ctx, stop context.Context, channelID uuid.UUID) error {
	for stop.Err() == nil {
		// Looking again after the lease is released catches an alert whose own task found it held.
		if due, err := s.store.DueDeliveries(ctx, channelID, s.store.Now(), 1); err != nil || len(due) == 0 {
			return err
		}
		owner := db.NewID()
		_, err := s.store.LeaseChannel(ctx, owner, leaseLife.Seconds(), channelID)
		if db.IsNoRows(err) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("lease channel: %w", err)
		}
		err = s.round(ctx, channelID, owner)
		if err := errors.Join(err, s.store.ReleaseChannel(ctx, channelID, owner)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) round(ctx context.Context, channelID, owner uuid.UUID) error {
	to, err := s.destination(ctx, channelID)
	if err != nil {
		return err
	}
	leased, release := s.keepLease(ctx, channelID, owner)
	defer release()
	due, err := s.nextToSend(ctx, to)
	if err != nil {
		return err
	}
	if len(due) == 0 {
		return nil
	}

	attempts := make([]*attempt, len(due))
	var sends errgroup.Group
	var askedToWait atomic.Bool
	sends.SetLimit(sendsPerChannel)
	began := time.Now()
	for i, delivery := range due {
		sends.Go(func() (err error) {
			if time.Since(began) >= roundLength || leased.Err() != nil || askedToWait.Load() {
				return nil //nolint:nilerr // it stays due for whoever holds the lease next
			}
			attempts[i], err = s.attempt(leased, to, delivery)
			if err == nil && attempts[i].retryAfter() > 0 {
				askedToWait.Store(true)
			}
			return err
		})
	}
	return errors.Join(sends.Wait(), s.store.InTx(ctx, func(tx *db.Tx) error { return s.record(ctx, tx, to, attempts) }))
}

// keepLease renews the lease until release is called. The context ends if the lease is lost.
func (s *Service) keepLease(ctx context.Context, channelID, owner uuid.UUID) (_ context.Context, release func()) {
	leased, lose := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for {
			select {
			case <-leased.Done():
				return
			case <-time.After(leaseLife / 3):
			}
			if _, err := s.store.LeaseChannel(ctx, owner, leaseLife.Seconds(), channelID); db.IsNoRows(err) {
				lose()
			}
		}
	}()
	return leased, func() {
		lose()
		<-done
	}
}

func (s *Service) attempt(ctx context.Context, to destination, delivery db.DueDeliveriesRow) (*attempt, error) {
	var alert channel.Alert
	if err := json.Unmarshal(delivery.Alert, &alert); err != nil {
		return nil, err
	}
	alert.ID = delivery.ID
	alert.AcknowledgeURL = s.acknowledgeURL(alert)
	a := &attempt{DueDeliveriesRow: delivery, at: s.store.Now()}
	began := time.Now()
	var err error
	a.failure, err = s.send(ctx, to, alert)
	if err != nil {
		return nil, err
	}
	a.took = time.Since(began)
	return a, nil
}

// send counts a paid message before it goes, so that channels sending at once cannot pass the cap.
func (s *Service) send(ctx context.Context, to destination, alert channel.Alert) (*channel.Failure, error) {
	if failure, err := s.withheld(ctx, to); failure != nil || err != nil {
		return failure, err
	}
	sender := s.senders[monitorcache.ReachOf(to.Operator)]
	if !to.kind.Paid {
		return sender.Send(ctx, to.config, alert), nil
	}
	month := monthOf(s.store.Now())
	taken, err := s.store.TakePaidMessage(ctx, to.WorkspaceID, defaultPaidCap, month)
	if err != nil {
		return &channel.Failure{Cause: "this month's cap on texts and calls is reached; raise it under Channels", Permanent: true}, fmt.Errorf("take paid message: %w", err)
	}
	if taken == 0 {
		return &channel.Failure{Cause: "this month's cap on texts and calls is reached; raise it under Channels", Permanent: true}, nil
	}
	failure := sender.Send(ctx, to.config, alert)
	if failure != nil {
		err = s.store.RefundPaidMessage(ctx, to.WorkspaceID, month)
	}
	return failure, err
}
