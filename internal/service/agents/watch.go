package agents

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/notifier"
)

// WatchLocations sends one alert when a location stops being live and one when it is back. The alerts go to the
// location's workspace or, for a shared location, to the instance owner's. An error at one location does not stop the others.
func (s *Service) WatchLocations(ctx context.Context) error {
	now := s.Store.Now()
	rows, err := s.Store.LocationHealth(ctx, now.Add(-locations.LiveFor), now)
	if err != nil {
		return fmt.Errorf("read the health of locations: %w", err)
	}
	var errs []error
	for _, location := range rows {
		reportedLive := !location.ToldAway
		if location.Live == reportedLive {
			continue
		}
		err := s.Store.InTx(ctx, func(tx *db.Tx) error { return s.alertOnChange(ctx, tx, location) })
		if err != nil {
			errs = append(errs, fmt.Errorf("alert about location %s: %w", location.ID, err))
		}
	}
	return errors.Join(errs...)
}

func (s *Service) alertOnChange(ctx context.Context, tx *db.Tx, location db.LocationHealthRow) error {
	changed, err := tx.TellLocationAway(ctx, location.ID, !location.Live)
	if err != nil {
		return fmt.Errorf("save the reported state: %w", err)
	}
	if changed == 0 {
		return nil // Another worker has sent the alert.
	}
	alert := channel.Alert{Event: monitor.EventLocationDown, At: tx.Now, Locations: []string{location.Name}, URL: s.URL + "/locations"}
	switch {
	case location.Live:
		alert.Event = monitor.EventLocationUp
		alert.Headline = "The location " + location.Name + " is back"
	case location.Connected:
		alert.Headline = "The location " + location.Name + " has lost its network"
		alert.Cause = "None of its canary hosts responds. Its failed checks are ignored until one does."
	default:
		alert.Headline = "The location " + location.Name + " has gone silent"
		alert.Cause = "It has stopped reporting. Checks are decided without it."
	}
	workspaces, err := workspacesToAlert(ctx, tx, location)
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

func workspacesToAlert(ctx context.Context, tx *db.Tx, location db.LocationHealthRow) ([]uuid.UUID, error) {
	if location.WorkspaceID != nil {
		return []uuid.UUID{*location.WorkspaceID}, nil
	}
	workspaces, err := tx.OperatorWorkspaces(ctx)
	if err != nil {
		return nil, fmt.Errorf("read the operator's workspaces: %w", err)
	}
	return workspaces, nil
}
