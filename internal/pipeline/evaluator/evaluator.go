// Package evaluator is the one way in which a monitor's state changes. Results,
// pings, edits and the clock all come here; the new state, its incident and its
// alerts are written in the caller's transaction.
package evaluator

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/notifier"
)

// Evaluator applies package monitor's rules to stored monitors.
type Evaluator struct {
	store     *db.Store
	cache     *monitorcache.Cache
	locations *locations.Service
	notifier  *notifier.Notifier
}

// New returns an evaluator.
func New(store *db.Store, cache *monitorcache.Cache, locations *locations.Service, notifier *notifier.Notifier) *Evaluator {
	return &Evaluator{store: store, cache: cache, locations: locations, notifier: notifier}
}

// Subject is one monitor whose state is locked for the rest of the transaction.
type Subject struct {
	*monitorcache.Entry
	Status monitor.Status
	// Evidence is kept with the incident, if one opens.
	Evidence string

	incidentID uuid.UUID
	reviewAt   monitor.Instant
	batch      *batch
}

// Update locks the monitors, lets change alter each one's status, and stores all
// that follows. Monitors that are gone are skipped. The transaction must not have
// changed their settings; see UpdateEntries.
func (e *Evaluator) Update(ctx context.Context, tx *db.Tx, ids []uuid.UUID, change func(*Subject)) error {
	rows, err := tx.LockStates(ctx, ids)
	if err != nil {
		return fmt.Errorf("lock monitor states: %w", err)
	}
	refs := make([]monitorcache.Ref, len(rows))
	for i, row := range rows {
		refs[i] = monitorcache.Ref{ID: row.MonitorID, Version: row.Version}
	}
	entries, err := e.cache.Get(ctx, tx.Queries, refs)
	if err != nil {
		return err
	}
	return e.apply(ctx, tx, rows, entries, change)
}

// UpdateEntries is Update for monitors whose settings the transaction has just written.
func (e *Evaluator) UpdateEntries(ctx context.Context, tx *db.Tx, written []*monitorcache.Entry, change func(*Subject)) error {
	ids := make([]uuid.UUID, len(written))
	byID := make(map[uuid.UUID]*monitorcache.Entry, len(written))
	for i, entry := range written {
		ids[i] = entry.ID
		byID[entry.ID] = entry
	}
	rows, err := tx.LockStates(ctx, ids)
	if err != nil {
		return fmt.Errorf("lock monitor states: %w", err)
	}
	entries := make([]*monitorcache.Entry, len(rows))
	for i, row := range rows {
		entries[i] = byID[row.MonitorID]
	}
	return e.apply(ctx, tx, rows, entries, change)
}

func (e *Evaluator) apply(ctx context.Context, tx *db.Tx, rows []db.LockStatesRow, entries []*monitorcache.Entry, change func(*Subject)) error {
	roster, err := e.locations.Roster(ctx, tx.Queries)
	if err != nil {
		return err
	}
	b := &batch{tx: tx, now: monitor.At(tx.Now), roster: roster}
	subjects := make([]Subject, 0, len(rows))
	var unreadable []uuid.UUID
	for i, row := range rows {
		if entries[i] == nil {
			unreadable = append(unreadable, row.MonitorID)
			continue
		}
		subjects = append(subjects, Subject{Entry: entries[i], incidentID: db.OrZero(row.IncidentID), batch: b})
		s := &subjects[len(subjects)-1]
		if err := s.loadStatus(ctx, row.Status); err != nil {
			return err
		}
		change(s)
		s.count()
		s.Settle()
	}
	if err := b.postpone(ctx, unreadable); err != nil {
		return err
	}
	if err := b.releaseChildren(ctx, subjects); err != nil {
		return err
	}
	if err := b.save(ctx, subjects); err != nil {
		return err
	}
	return e.notifier.Raise(ctx, tx, b.notices)
}

// Review evaluates the monitors that asked to be looked at again by now: a run
// that a location never reported, a held alert, a flapping monitor that may have settled.
func (e *Evaluator) Review(ctx context.Context) error {
	ids, err := e.store.StatesToReview(ctx, e.store.Now())
	if err != nil {
		return fmt.Errorf("find monitors to review: %w", err)
	}
	if len(ids) == 0 {
		return nil
	}
	return e.store.InTx(ctx, func(tx *db.Tx) error { return e.Update(ctx, tx, ids, func(*Subject) {}) })
}

// MarkSilentUnknown sets monitors to unknown when no location reports on them.
func (e *Evaluator) MarkSilentUnknown(ctx context.Context) error {
	ids, err := e.store.SilentStates(ctx, e.store.Now())
	if err != nil {
		return fmt.Errorf("find monitors without results: %w", err)
	}
	if len(ids) == 0 {
		return nil
	}
	return e.store.InTx(ctx, func(tx *db.Tx) error {
		return e.Update(ctx, tx, ids, func(s *Subject) {
			if silentAt := s.silentAt(); silentAt == 0 || silentAt > s.batch.now {
				return
			}
			s.Status.NoticeSilence(&s.Spec, s.batch.now)
			s.Settle()
			// A location whose own network fails causes one alert, not one for each monitor.
			if s.Status.NotifyUnknown() && !s.batch.roster.Tripped(s.WorkspaceID, s.Spec.Locations) {
				s.raise(monitor.EventUnknown)
			}
		})
	})
}

func (s *Subject) silentAt() monitor.Instant {
	if !s.Active() || !s.Spec.Polled() || s.Status.NotifiedUnknown {
		return 0
	}
	lastResult := s.Status.LastResultAt()
	if s.Status.Observed.State == monitor.Unknown {
		lastResult = max(lastResult, s.Status.Observed.Since)
	}
	return lastResult.Add(s.Spec.Silence()) + 1
}

func (s *Subject) reviewBy(at monitor.Instant) { s.reviewAt = monitor.Soonest(s.reviewAt, at) }
