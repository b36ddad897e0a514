package oncall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/pipeline/notifier"
)

// Who is on call also changes when a member leaves, which the rotation cannot foresee.
const reviewAtLeastEvery = time.Hour

// HandOver notifies the people whose shifts have begun. An error in one rotation does not stop the others.
func (s *Service) HandOver(ctx context.Context) error {
	ids, err := s.store.RotationsToReview(ctx, s.store.Now())
	if err != nil {
		return fmt.Errorf("find rotations that are due for a handover: %w", err)
	}
	var errs []error
	for _, id := range ids {
		err := s.store.InTx(ctx, func(tx *db.Tx) error { return s.handOver(ctx, tx, id) })
		if err != nil {
			errs = append(errs, fmt.Errorf("hand over rotation %s: %w", id, err))
		}
	}
	return errors.Join(errs...)
}

func (s *Service) handOver(ctx context.Context, tx *db.Tx, id uuid.UUID) error {
	row, err := tx.LockDueRotation(ctx, id, tx.Now)
	if db.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the rotation: %w", err)
	}
	team, err := s.notifier.ReadTeam(ctx, tx, row.WorkspaceID)
	if err != nil {
		return err
	}
	nextReview := tx.Now.Add(reviewAtLeastEvery)
	rotation, err := findRotation(team.Rotations, id)
	if err != nil {
		slog.ErrorContext(ctx, "failed to read a rotation; its handovers are not announced",
			"workspace_id", row.WorkspaceID, "rotation_id", id, "error", err)
		return reviewRotationAt(ctx, tx, row.WorkspaceID, id, nextReview)
	}
	duty := rotation.OnCall
	if !duty.Until.IsZero() && duty.Until.Before(nextReview) {
		nextReview = duty.Until
	}
	if err := tx.AnnounceRotation(ctx, id, db.Optional(duty.UserID), nextReview); err != nil {
		return fmt.Errorf("save who is on call: %w", err)
	}
	previous := db.OrZero(row.Announced)
	if previous == duty.UserID {
		return nil
	}
	tx.Announce(db.Change{Topic: Topic, Workspace: row.WorkspaceID})
	if err := tx.DeleteOldOverrides(ctx, id, tx.Now.Add(-notifier.OverrideRetention)); err != nil {
		return fmt.Errorf("delete old overrides: %w", err)
	}
	alert, err := handoverAlert(ctx, tx, team, rotation, previous)
	if err != nil {
		return err
	}
	return s.announceHandover(ctx, tx, team, rotation, alert)
}

func reviewRotationAt(ctx context.Context, tx *db.Tx, workspaceID, rotationID uuid.UUID, at time.Time) error {
	if err := tx.ReviewRotationAt(ctx, workspaceID, rotationID, at); err != nil {
		return fmt.Errorf("schedule the next review of rotation %s: %w", rotationID, err)
	}
	return nil
}

func (s *Service) announceHandover(ctx context.Context, tx *db.Tx, team *notifier.Team, rotation notifier.Rotation, alert channel.Alert) error {
	var messages []notifier.Message
	add := func(channelID uuid.UUID, typeName string) {
		// A handover is no reason for a phone to ring, or for a pager to open an alert.
		kind, _ := channel.TypeNamed(typeName)
		if kind.Name != "voice" && !kind.Stateful {
			messages = append(messages, notifier.Message{WorkspaceID: team.WorkspaceID, ChannelID: channelID, Alert: alert})
		}
	}
	for _, route := range team.Channels {
		if slices.Contains(rotation.Spec.Channels, route.ID) {
			add(route.ID, route.Type)
		}
	}
	if rotation.OnCall.UserID != uuid.Nil {
		contacts, err := team.Contacts(ctx, rotation.OnCall.UserID)
		if err != nil {
			return err
		}
		for _, contact := range contacts {
			add(contact.ID, contact.Type)
		}
	}
	return s.notifier.Enqueue(ctx, tx, messages)
}

func handoverAlert(ctx context.Context, tx *db.Tx, team *notifier.Team, rotation notifier.Rotation, previous uuid.UUID) (channel.Alert, error) {
	openIncidents, err := tx.CountOpenIncidents(ctx, team.WorkspaceID)
	if err != nil {
		return channel.Alert{}, fmt.Errorf("count open incidents: %w", err)
	}
	duty := rotation.OnCall
	alert := channel.Alert{
		Event:    monitor.EventHandover,
		At:       tx.Now,
		URL:      "/on-call/rotations/" + rotation.Row.ID.String(),
		Headline: cmp.Or(duty.Email, "Nobody") + " is now on call for " + rotation.Spec.Name,
	}
	add := func(label, value string) {
		alert.Details = append(alert.Details, channel.Fact{Label: label, Value: value})
	}
	if !duty.Until.IsZero() {
		add("Until", duty.Until.In(oncall.Zone(rotation.Spec.Timezone)).Format("Mon 2 Jan, 15:04 MST"))
	}
	if team.People.Has(previous) {
		add("Taking over from", team.People.Email(previous))
	}
	add("Open incidents", strconv.FormatInt(openIncidents, 10))
	return alert, nil
}
