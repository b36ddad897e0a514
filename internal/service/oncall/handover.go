package oncall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/service/channels"
)

// A member who leaves changes who is on call at no time that the rotation knows.
const reviewAtLeastEvery = time.Hour

// HandOver tells those whose turn has begun.
func (s *Service) HandOver(ctx context.Context) error {
	ids, err := s.store.RotationsToReview(ctx, s.store.Now())
	for _, id := range ids {
		err = errors.Join(err, s.store.InTx(ctx, func(tx *db.Tx) error { return s.handOver(ctx, tx, id) }))
	}
	return err
}

func (s *Service) handOver(ctx context.Context, tx *db.Tx, id uuid.UUID) error {
	row, err := tx.LockDueRotation(ctx, id, tx.Now)
	if db.IsNoRows(err) {
		return nil
	} else if err != nil {
		return err
	}
	t, err := s.readTeam(ctx, tx, row.WorkspaceID)
	if err != nil {
		return err
	}
	r, err := findRotation(t.rotations, id)
	if err != nil {
		return err
	}
	next := tx.Now.Add(reviewAtLeastEvery)
	next = slices.MinFunc([]time.Time{next, cmp.Or(r.OnCall.Until, next)}, time.Time.Compare)
	before := db.OrZero(row.Announced)
	err = tx.AnnounceRotation(ctx, id, db.Optional(r.OnCall.UserID), next)
	if err != nil {
		return fmt.Errorf("announce rotation: %w", err)
	}
	if before == r.OnCall.UserID {
		return nil
	}
	tx.Announce(db.Change{Topic: Topic, Workspace: t.workspace})
	if err := tx.DeleteOldOverrides(ctx, id, tx.Now.Add(-keepOverrides)); err != nil {
		return fmt.Errorf("delete old overrides: %w", err)
	}
	return s.announce(ctx, t, r, before)
}

func (s *Service) announce(ctx context.Context, t *team, r Rotation, before uuid.UUID) error {
	alert, err := handoverAlert(ctx, t, r, before)
	if err != nil {
		return err
	}
	var messages []channels.Message
	add := func(id uuid.UUID, typeName string) {
		// It is no reason for a phone to ring, or for a pager to open an alert.
		if kind, _ := channel.TypeNamed(typeName); kind.Name != "voice" && !kind.Stateful {
			messages = append(messages, channels.Message{WorkspaceID: t.workspace, ChannelID: id, Alert: alert})
		}
	}
	for _, c := range t.channels {
		if slices.Contains(r.Channels, c.ID) {
			add(c.ID, c.Type)
		}
	}
	if r.OnCall.UserID != uuid.Nil {
		contacts, err := t.contactsOf(ctx, r.OnCall.UserID)
		if err != nil {
			return err
		}
		for _, c := range contacts {
			add(c.ID, c.Type)
		}
	}
	return s.alerts.Send(ctx, t.tx, messages)
}

func handoverAlert(ctx context.Context, t *team, r Rotation, before uuid.UUID) (channel.Alert, error) {
	alert := channel.Alert{
		Event:    monitor.EventHandover,
		At:       t.tx.Now,
		URL:      "/on-call/rotations/" + r.ID.String(),
		Headline: cmp.Or(r.OnCall.Email, "Nobody") + " is now on call for " + r.Name,
	}
	add := func(label, value string) {
		alert.Details = append(alert.Details, channel.Fact{Label: label, Value: value})
	}
	if !r.OnCall.Until.IsZero() {
		add("Until", r.OnCall.Until.In(oncall.Zone(r.Timezone)).Format("Mon 2 Jan, 15:04 MST"))
	}
	if t.people.has(before) {
		add("Taking over from", t.people.Email(before))
	}
	open, err := t.tx.CountOpenIncidents(ctx, t.workspace)
	add("Open incidents", strconv.FormatInt(open, 10))
	return alert, err
}
