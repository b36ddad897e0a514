package channels

import (
	"context"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
)

// TryChannel sends a test with settings that are not saved, and returns why it did not arrive, or nil.
// Masked secrets are those of the channel from, if there is one. Nothing is logged.
func (s *Service) TryChannel(ctx context.Context, who actor.Actor, from uuid.UUID, spec ChannelSpec) (*channel.Failure, error) {
	err := who.Require(actor.Member)
	var stored Channel
	if err == nil && from != uuid.Nil {
		stored, err = s.unmasked(ctx, s.store.Queries, who, from)
	}
	if err != nil {
		return nil, err
	}
	if stored.Type != spec.Type {
		stored.Config = nil
	}
	if _, err := spec.normalize(stored.Config); err != nil {
		return nil, err
	}
	if err := testsByWorkspace.Take(ctx, s.store, who.WorkspaceID.String()); err != nil {
		return nil, err
	}
	kind, _ := channel.TypeNamed(spec.Type)
	to := destination{
		ChannelToSendRow: db.ChannelToSendRow{WorkspaceID: who.WorkspaceID, Operator: who.Operator},
		kind:             kind,
		config:           spec.Config,
	}
	alert := s.testAlert(who, spec.Name)
	alert.ID = db.NewID()
	return s.send(ctx, to, alert)
}

func (s *Service) testAlert(who actor.Actor, channelName string) channel.Alert {
	alert := channel.Alert{
		Event: monitor.EventTest,
		At:    s.store.Now().UTC(),
		Cause: who.Name + " sent a test to " + channelName + ".",
	}
	alert.URL = s.link(alert)
	return alert
}
