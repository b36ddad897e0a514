package monitors

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/monitorcache"
)

// Create stores a new monitor and has it checked at once. With no Channels, not
// even an empty list, it picks the workspace's default ones.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec monitor.Spec) (Monitor, error) {
	return s.Clone(ctx, who, uuid.Nil, spec)
}

// Clone is Create for settings that were read from another monitor, whose secrets it takes over.
func (s *Service) Clone(ctx context.Context, who actor.Actor, from uuid.UUID, spec monitor.Spec) (Monitor, error) {
	if err := s.unmask(ctx, who, &spec, from); err != nil {
		return Monitor{}, err
	}
	draft := Draft{ID: db.NewID(), Spec: spec}
	if err := s.Store.InTx(ctx, func(tx *db.Tx) error { return s.CreateIn(ctx, tx, who, []Draft{draft}) }); err != nil {
		return Monitor{}, err
	}
	return s.Get(ctx, who, draft.ID)
}

// Draft is the settings for one monitor. Its id is known beforehand, so that drafts can depend on each other.
type Draft struct {
	ID   uuid.UUID
	Spec monitor.Spec
}

// DraftError says which of several drafts was refused.
type DraftError struct {
	ID  uuid.UUID
	Err error
}

func (e *DraftError) Error() string { return e.Err.Error() }
func (e *DraftError) Unwrap() error { return e.Err }

// CreateIn stores many monitors as part of a larger change.
func (s *Service) CreateIn(ctx context.Context, tx *db.Tx, who actor.Actor, drafts []Draft) error {
	rules, err := s.lock(ctx, tx, who)
	if err != nil {
		return err
	}
	entries := make([]*monitorcache.Entry, len(drafts))
	for i, draft := range drafts {
		if draft.Spec.Channels == nil {
			draft.Spec.Channels = rules.defaultChannels()
		}
		entries[i] = &monitorcache.Entry{ID: draft.ID, WorkspaceID: who.WorkspaceID, Version: 1, Spec: draft.Spec}
	}
	if err := rules.roomFor(ctx, len(entries)); err != nil {
		return err
	}
	if err := rules.check(ctx, entries); err != nil {
		return err
	}
	if err := s.insert(ctx, tx, who, entries); err != nil {
		return err
	}
	return s.takeEffect(ctx, tx, who, entries)
}

func (s *Service) insert(ctx context.Context, tx *db.Tx, who actor.Actor, entries []*monitorcache.Entry) error {
	rows, err := s.rows(ctx, tx, who, entries)
	if err != nil {
		return err
	}
	status, err := pack.Marshal(monitor.NewStatus(monitor.At(tx.Now)))
	if err != nil {
		return fmt.Errorf("encode a new status: %w", err)
	}
	monitors := make([]db.InsertMonitorsParams, len(rows))
	states := make([]db.InsertStatesParams, len(rows))
	for i, r := range rows {
		monitors[i] = db.InsertMonitorsParams{
			ID:            r.ID,
			WorkspaceID:   r.WorkspaceID,
			Version:       r.Version,
			Spec:          r.Spec,
			Type:          entries[i].Spec.Type,
			Name:          r.Name,
			Target:        r.Target,
			Tags:          r.Tags,
			Locations:     r.Locations,
			ChannelIds:    r.ChannelIds,
			ParentIds:     r.ParentIds,
			Paused:        r.Paused,
			Fingerprint:   r.Fingerprint,
			PeriodSeconds: r.PeriodSeconds,
			PhaseSeconds:  r.PhaseSeconds,
			CreatedAt:     tx.Now,
			UpdatedAt:     tx.Now,
		}
		states[i] = db.InsertStatesParams{
			MonitorID:   r.ID,
			WorkspaceID: r.WorkspaceID,
			Version:     r.Version,
			State:       string(monitor.Unknown),
			Status:      status,
		}
	}
	if _, err := tx.InsertMonitors(ctx, monitors); err != nil {
		return fmt.Errorf("insert monitors: %w", err)
	}
	if _, err := tx.InsertStates(ctx, states); err != nil {
		return fmt.Errorf("insert monitor states: %w", err)
	}
	return nil
}
