package channels

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/service/limits"
)

var testsByWorkspace = limits.Rule{Name: "channel-test", What: "test alerts", Max: 60, Window: time.Hour}

// SendTest makes one attempt now, logs it, and returns the delivery whether or not it arrived.
func (s *Service) SendTest(ctx context.Context, who actor.Actor, id uuid.UUID) (Delivery, error) {
	if err := who.Require(actor.Member); err != nil {
		return Delivery{}, err
	}
	stored, err := s.unmasked(ctx, s.store.Queries, who, id)
	if err != nil {
		return Delivery{}, err
	}
	if err := testsByWorkspace.Take(ctx, s.store, who.WorkspaceID.String()); err != nil {
		return Delivery{}, err
	}
	message := notifier.Message{WorkspaceID: who.WorkspaceID, ChannelID: id, Alert: s.testAlert(who, stored.Name)}
	deliveryID, err := s.notifier.SendOnce(ctx, message)
	if err != nil {
		return Delivery{}, fmt.Errorf("send a test to channel %s: %w", id, err)
	}
	return s.Delivery(ctx, who, deliveryID)
}

// TryChannel sends a test with settings that are not saved, and returns why it did not arrive, or nil.
// Masked secrets are taken from the channel storedID, if that is set. Nothing is logged.
func (s *Service) TryChannel(ctx context.Context, who actor.Actor, storedID uuid.UUID, spec ChannelSpec) (*channel.Failure, error) {
	if err := who.Require(actor.Member); err != nil {
		return nil, err
	}
	var storedConfig channel.Config
	if storedID != uuid.Nil {
		stored, err := s.unmasked(ctx, s.store.Queries, who, storedID)
		if err != nil {
			return nil, err
		}
		if stored.Type == spec.Type {
			storedConfig = stored.Config
		}
	}
	if err := spec.Normalize(storedConfig); err != nil {
		return nil, err
	}
	if err := testsByWorkspace.Take(ctx, s.store, who.WorkspaceID.String()); err != nil {
		return nil, err
	}
	kind, _ := channel.TypeNamed(spec.Type)
	return s.notifier.SendWithConfig(ctx, who, kind, spec.Config, s.testAlert(who, spec.Name))
}

func (s *Service) testAlert(who actor.Actor, channelName string) channel.Alert {
	alert := channel.Alert{
		Event: monitor.EventTest,
		At:    s.store.Now().UTC(),
		Cause: who.Name + " sent a test to " + channelName + ".",
	}
	alert.URL = s.notifier.DashboardURL(alert)
	return alert
}
