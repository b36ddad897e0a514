package agents

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/notifier"
)

// WatchLocations sends one message when a location stops being live and one when it is
// back: to its workspace, or for a shared location to the instance owner's.
func (s *Service) WatchLocations(ctx context.Context) error {
	now := s.Store.Now()
	rows, err := s.Store.LocationHealth(ctx, now.Add(-locations.LiveFor), now)
	if err != nil {
		return fmt.Errorf("read location health: %w", err)
	}
	for _, row := range rows {
		if row.Live != row.ToldAway {
			continue
		}
		if err := s.Store.InTx(ctx, func(tx *db.Tx) error { return s.tell(ctx, tx, row) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) tell(ctx context.Context, tx *db.Tx, l db.LocationHealthRow) error {
	if first, err := tx.TellLocationAway(ctx, l.ID, !l.Live); err != nil || first == 0 {
		return err
	}
	alert := channel.Alert{Event: monitor.EventLocationDown, At: tx.Now, Locations: []string{l.Name}, URL: s.URL + "/locations"}
	switch {
	case l.Live:
		alert.Event = monitor.EventLocationUp
		alert.Headline = "The location " + l.Name + " is back"
	case l.Connected:
		alert.Headline = "The location " + l.Name + " has lost its network"
		alert.Cause = "None of its canaries answers. It abstains until one does."
	default:
		alert.Headline = "The location " + l.Name + " has gone silent"
		alert.Cause = "It has stopped reporting. Runs are decided without it."
	}
	workspaces, err := audience(ctx, tx, l)
	if err != nil {
		return err
	}
	notices := make([]notifier.Notice, len(workspaces))
	for i, workspace := range workspaces {
		notices[i] = notifier.Notice{WorkspaceID: workspace, Alert: alert}
		tx.Announce(db.Change{Topic: locations.Topic, Workspace: workspace})
	}
	return s.Notifier.Raise(ctx, tx, notices)
}

func audience(ctx context.Context, tx *db.Tx, l db.LocationHealthRow) ([]uuid.UUID, error) {
	if l.WorkspaceID != nil {
		return []uuid.UUID{*l.WorkspaceID}, nil
	}
	return tx.OperatorWorkspaces(ctx)
}
