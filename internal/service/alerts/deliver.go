package alerts

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/channel"
	"stillup/internal/service/catalog"
	"stillup/internal/service/history"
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

// WakeChannels enqueues a task for each idle channel with something due: a
// retry, or what a killed worker left. The deliveries are the truth, so a lost task loses nothing.
func (s *Service) WakeChannels(ctx context.Context) error {
	ids, err := s.store.ChannelsWithDueDeliveries(ctx, s.store.Now())
	if err != nil || len(ids) == 0 {
		return err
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
	id, workspace uuid.UUID
	typeName      string
	config        channel.Config
	sender        *channel.Sender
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
		lease, err := s.store.LeaseChannel(ctx, owner, leaseLife.Seconds(), channelID)
		if db.IsNoRows(err) {
			return nil
		}
		if err != nil {
			return err
		}
		err = s.round(ctx, channelID, owner, lease)
		if err := errors.Join(err, s.store.ReleaseChannel(ctx, channelID, owner)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) round(ctx context.Context, channelID, owner uuid.UUID, lease db.LeaseChannelRow) error {
	config, err := s.openConfig(lease.Type, lease.Config)
	if err != nil {
		return err
	}
	to := destination{channelID, lease.WorkspaceID, lease.Type, config, s.senders[catalog.ReachOf(lease.Operator)]}
	due, err := s.store.DueDeliveries(ctx, channelID, s.store.Now(), roundSize)
	if err != nil {
		return err
	}
	leased, release := s.keepLease(ctx, channelID, owner)
	defer release()

	attempts := make([]*attempt, len(due))
	var sends errgroup.Group
	sends.SetLimit(sendsPerChannel)
	began := time.Now()
	for i, delivery := range due {
		sends.Go(func() (err error) {
			if time.Since(began) < roundLength && leased.Err() == nil {
				attempts[i], err = s.attempt(leased, to, delivery)
			}
			return err
		})
	}
	return errors.Join(sends.Wait(), s.store.InTx(ctx, func(tx *db.Tx) error { return record(ctx, tx, to, attempts) }))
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
	return leased, func() { lose(); <-done }
}

func (s *Service) attempt(ctx context.Context, to destination, delivery db.DueDeliveriesRow) (*attempt, error) {
	var alert channel.Alert
	if err := json.Unmarshal(delivery.Alert, &alert); err != nil {
		return nil, err
	}
	alert.ID = delivery.ID
	a, began := &attempt{DueDeliveriesRow: delivery, at: s.store.Now()}, time.Now()
	a.failure = to.sender.Send(ctx, to.config, alert)
	a.took = time.Since(began)
	return a, nil
}

// outcome is what becomes of the delivery after the attempt.
func (a *attempt) outcome(now time.Time) db.SaveAttemptsParams {
	out := db.SaveAttemptsParams{
		ID: a.ID, At: a.at, DurationMs: int32(a.took.Milliseconds()), Status: string(Delivered), NextAttemptAt: now, FinishedAt: &now,
	}
	if a.failure == nil {
		return out
	}
	out.Status, out.Error = string(Failed), a.failure.Cause
	if !a.failure.Permanent && now.Sub(a.CreatedAt) < retryFor {
		backoff := min(firstBackoff<<min(a.Attempts, 20), maxBackoff)
		out.Status, out.FinishedAt = string(Pending), nil
		out.NextAttemptAt = now.Add(max(backoff, min(a.failure.RetryAfter, maxRetryWait)))
	}
	return out
}

// record skips the attempts that were not made.
func record(ctx context.Context, tx *db.Tx, to destination, attempts []*attempt) error {
	var outcomes []db.SaveAttemptsParams
	var rows []metrics.Delivery
	var brokenReason *string
	for _, a := range attempts {
		if a == nil {
			continue
		}
		outcome := a.outcome(tx.Now)
		outcomes = append(outcomes, outcome)
		if outcome.FinishedAt != nil {
			brokenReason = &outcome.Error
		}
		rows = append(rows, metrics.Delivery{
			WorkspaceID: to.workspace, ID: a.ID, MonitorID: db.OrZero(a.MonitorID), ChannelID: to.id, ChannelType: to.typeName,
			Event: a.Event, At: a.at, Attempt: int(a.Attempts) + 1, OK: a.failure == nil, Duration: a.took,
		})
		if a.IncidentID != nil {
			tx.Announce(db.Change{Topic: db.TopicIncidents, Workspace: to.workspace, IDs: []uuid.UUID{*a.IncidentID}})
		}
	}
	if len(outcomes) == 0 {
		return nil
	}
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: to.workspace, IDs: []uuid.UUID{to.id}})
	if brokenReason != nil {
		if _, err := tx.SetChannelBroken(ctx, to.id, *brokenReason); err != nil {
			return err
		}
	}
	if err := db.FirstError(tx.SaveAttempts(ctx, outcomes)); err != nil {
		return err
	}
	return history.AddDeliveries(ctx, tx, rows)
}
