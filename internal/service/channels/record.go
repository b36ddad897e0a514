package channels

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/recorder"
)

func (a *attempt) retryAfter() time.Duration {
	if a.failure == nil || a.failure.Permanent {
		return 0
	}
	return min(a.failure.RetryAfter, maxRetryWait)
}

func (a *attempt) is(event monitor.Event) bool { return a.Event == string(event) }

// outcome is what becomes of the delivery after the attempt.
func (a *attempt) outcome(now time.Time) db.SaveAttemptsParams {
	out := db.SaveAttemptsParams{
		ID:            a.ID,
		At:            a.at,
		DurationMs:    int32(a.took.Milliseconds()),
		Status:        string(Delivered),
		NextAttemptAt: now,
		FinishedAt:    &now,
	}
	if a.failure == nil {
		return out
	}
	out.Status = string(Failed)
	out.Error = a.failure.Cause
	if !a.failure.Permanent && now.Before(a.GiveUpAt) {
		backoff := min(firstBackoff<<min(a.Attempts, 20), maxBackoff)
		out.Status = string(Pending)
		out.FinishedAt = nil
		out.NextAttemptAt = now.Add(max(backoff, a.retryAfter()))
	}
	return out
}

// record skips the attempts that were not made.
func (s *Service) record(ctx context.Context, tx *db.Tx, to destination, attempts []*attempt) error {
	attempts = slices.DeleteFunc(attempts, func(a *attempt) bool { return a == nil })
	if len(attempts) == 0 {
		return nil
	}
	outcomes := make([]db.SaveAttemptsParams, len(attempts))
	rows := make([]metrics.Delivery, len(attempts))
	var lastFinished *attempt
	for i, a := range attempts {
		outcomes[i] = a.outcome(tx.Now)
		if outcomes[i].FinishedAt != nil {
			lastFinished = a
		}
		rows[i] = metrics.Delivery{
			WorkspaceID: to.WorkspaceID,
			ID:          a.ID,
			MonitorID:   db.OrZero(a.MonitorID),
			ChannelID:   to.id,
			ChannelType: to.Type,
			Event:       a.Event,
			At:          a.at,
			Attempt:     int(a.Attempts) + 1,
			OK:          a.failure == nil,
			Duration:    a.took,
		}
		if a.IncidentID != nil {
			tx.Announce(db.Change{Topic: db.TopicIncidents, Workspace: to.WorkspaceID, IDs: []uuid.UUID{*a.IncidentID}})
		}
	}
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: to.WorkspaceID, IDs: []uuid.UUID{to.id}})
	if err := hold(ctx, tx, to, attempts); err != nil {
		return err
	}
	if err := s.markBroken(ctx, tx, to, lastFinished); err != nil {
		return err
	}
	if err := db.FirstError(tx.SaveAttempts(ctx, outcomes)); err != nil {
		return fmt.Errorf("save attempts: %w", err)
	}
	if first := attempts[0]; first == lastFinished && first.is(monitor.EventDigest) {
		if err := tx.FollowDigest(ctx, first.ID); err != nil {
			return fmt.Errorf("follow digest: %w", err)
		}
	}
	return recorder.AddDeliveries(ctx, tx, rows)
}

// hold keeps the whole channel to its vendor's rate, and behind a digest that has yet to arrive.
func hold(ctx context.Context, tx *db.Tx, to destination, attempts []*attempt) error {
	if attempts[0].is(monitor.EventTest) {
		return nil
	}
	wait := to.kind.Pace
	for _, a := range attempts {
		wait = max(wait, a.retryAfter())
		if a.is(monitor.EventDigest) {
			wait = max(wait, a.outcome(tx.Now).NextAttemptAt.Sub(tx.Now))
		}
	}
	if wait == 0 {
		return nil
	}
	return tx.HoldChannel(ctx, to.id, tx.Now.Add(wait))
}

// markBroken follows the last delivery to finish, and tells the other channels once a breakage.
func (s *Service) markBroken(ctx context.Context, tx *db.Tx, to destination, last *attempt) error {
	switch {
	case last == nil:
		return nil
	case last.failure == nil:
		return tx.SetChannelBroken(ctx, to.id, "")
	}
	// Whoever sends a test sees how it went.
	err := tx.SetChannelBroken(ctx, to.id, last.failure.Cause)
	if err != nil {
		return fmt.Errorf("set channel broken: %w", err)
	}
	if last.is(monitor.EventTest) {
		return nil
	}
	first, err := tx.TellChannelBroken(ctx, to.id)
	if err != nil {
		return fmt.Errorf("tell channel broken: %w", err)
	}
	if first == 0 {
		return nil
	}
	alert := channel.Alert{
		Event:    monitor.EventBroken,
		At:       tx.Now,
		Headline: "Alerts are not reaching " + to.Name,
		Cause:    last.failure.Cause,
	}
	alert.URL = "/on-call"
	if to.UserID == nil {
		alert.URL = "/channels/" + to.id.String()
	}
	return s.Raise(ctx, tx, []Notice{{WorkspaceID: to.WorkspaceID, Alert: alert, broken: to.id}})
}

// Broken is a contact method whose last delivery failed for good.
type Broken = db.BrokenContactsRow

// BrokenContacts lists the contact methods that need mending.
func (s *Service) BrokenContacts(ctx context.Context, who actor.Actor) ([]Broken, error) {
	return s.store.BrokenContacts(ctx, who.WorkspaceID)
}
