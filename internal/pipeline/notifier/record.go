package notifier

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/recorder"
)

const (
	// RetryFor is how long a delivery is retried before it fails permanently.
	RetryFor = 24 * time.Hour

	firstBackoff = time.Second
	maxBackoff   = 5 * time.Minute
	// A vendor's Retry-After is honoured up to this long.
	maxRetryAfter = time.Hour
)

func (a *attempt) retryAfter() time.Duration {
	if a.failure == nil || a.failure.Permanent {
		return 0
	}
	return min(a.failure.RetryAfter, maxRetryAfter)
}

func (a *attempt) is(event monitor.Event) bool { return a.Event == string(event) }

// outcome is the state of the delivery after the attempt.
func (a *attempt) outcome(now time.Time) db.SaveAttemptsParams {
	outcome := db.SaveAttemptsParams{
		ID:            a.ID,
		At:            a.at,
		DurationMs:    int32(a.duration.Milliseconds()),
		Status:        StatusDelivered,
		NextAttemptAt: now,
		FinishedAt:    &now,
	}
	if a.failure == nil {
		return outcome
	}
	outcome.Status = StatusFailed
	outcome.Error = a.failure.Cause
	willRetry := !a.failure.Permanent && now.Before(a.GiveUpAt)
	if willRetry {
		backoff := min(firstBackoff<<min(a.Attempts, 20), maxBackoff)
		outcome.Status = StatusPending
		outcome.FinishedAt = nil
		outcome.NextAttemptAt = now.Add(max(backoff, a.retryAfter()))
	}
	return outcome
}

func (a *attempt) metricsRow(to destination) metrics.Delivery {
	return metrics.Delivery{
		WorkspaceID: to.WorkspaceID,
		ID:          a.ID,
		MonitorID:   db.OrZero(a.MonitorID),
		ChannelID:   to.id,
		ChannelType: to.Type,
		Event:       a.Event,
		At:          a.at,
		Attempt:     int(a.Attempts) + 1,
		OK:          a.failure == nil,
		Duration:    a.duration,
	}
}

// record stores the outcomes of a round. A nil attempt is one that was not made.
func (n *Notifier) record(ctx context.Context, tx *db.Tx, to destination, attempts []*attempt) error {
	attempts = slices.DeleteFunc(attempts, func(made *attempt) bool { return made == nil })
	if len(attempts) == 0 {
		return nil
	}
	outcomes := make([]db.SaveAttemptsParams, len(attempts))
	rows := make([]metrics.Delivery, len(attempts))
	var lastFinished *attempt
	for i, made := range attempts {
		outcomes[i] = made.outcome(tx.Now)
		rows[i] = made.metricsRow(to)
		if outcomes[i].FinishedAt != nil && !made.unreadable {
			lastFinished = made
		}
		if made.IncidentID != nil {
			tx.Announce(db.Change{Topic: db.TopicIncidents, Workspace: to.WorkspaceID, IDs: []uuid.UUID{*made.IncidentID}})
		}
	}
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: to.WorkspaceID, IDs: []uuid.UUID{to.id}})
	if err := holdChannel(ctx, tx, to, attempts); err != nil {
		return err
	}
	if lastFinished != nil {
		if err := n.updateBroken(ctx, tx, to, lastFinished); err != nil {
			return err
		}
	}
	if err := db.FirstError(tx.SaveAttempts(ctx, outcomes)); err != nil {
		return fmt.Errorf("save attempts: %w", err)
	}
	// A digest is always alone in its round.
	digestFinished := attempts[0].is(monitor.EventDigest) && outcomes[0].FinishedAt != nil
	if digestFinished {
		if err := tx.FollowDigest(ctx, attempts[0].ID); err != nil {
			return fmt.Errorf("finish the parts of digest %s: %w", attempts[0].ID, err)
		}
	}
	return recorder.AddDeliveries(ctx, tx, rows)
}

// holdChannel pauses the whole channel to keep to its vendor's rate limit, and until a digest that failed is retried.
func holdChannel(ctx context.Context, tx *db.Tx, to destination, attempts []*attempt) error {
	if attempts[0].is(monitor.EventTest) {
		return nil
	}
	wait := to.kind.Pace
	for _, made := range attempts {
		wait = max(wait, made.retryAfter())
		if made.is(monitor.EventDigest) {
			wait = max(wait, made.outcome(tx.Now).NextAttemptAt.Sub(tx.Now))
		}
	}
	if wait == 0 {
		return nil
	}
	if err := tx.HoldChannel(ctx, to.id, tx.Now.Add(wait)); err != nil {
		return fmt.Errorf("hold the channel: %w", err)
	}
	return nil
}

// updateBroken marks the channel as broken or working by its last finished
// delivery. The other channels are notified once each time that it breaks.
func (n *Notifier) updateBroken(ctx context.Context, tx *db.Tx, to destination, last *attempt) error {
	var cause string
	if last.failure != nil {
		cause = last.failure.Cause
	}
	if err := tx.SetChannelBroken(ctx, to.id, cause); err != nil {
		return fmt.Errorf("save whether the channel is broken: %w", err)
	}
	// The person who sends a test sees its result, so nobody else is notified.
	if last.failure == nil || last.is(monitor.EventTest) {
		return nil
	}
	newlyBroken, err := tx.TellChannelBroken(ctx, to.id)
	if err != nil {
		return fmt.Errorf("mark the broken channel as reported: %w", err)
	}
	if newlyBroken == 0 {
		return nil
	}
	alert := channel.Alert{
		Event:    monitor.EventBroken,
		At:       tx.Now,
		Headline: "Alerts are not reaching " + to.Name,
		Cause:    cause,
		URL:      "/channels/" + to.id.String(),
	}
	if to.UserID != nil {
		alert.URL = "/on-call"
	}
	return n.Raise(ctx, tx, []Notice{{WorkspaceID: to.WorkspaceID, Alert: alert, brokenChannel: to.id}})
}
