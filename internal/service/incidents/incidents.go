// Package incidents reads the incidents that the evaluator opens and closes.
package incidents

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
)

// The kinds of timeline entry.
const (
	EntryOpened       = "opened"
	EntryHeld         = "held"
	EntryChanged      = "changed"
	EntryEscalated    = "escalated"
	EntryAcknowledged = "acknowledged"
	EntryComment      = "comment"
	EntrySnoozed      = "snoozed"
	EntryResolved     = "resolved"
)

// Service is every operation on incidents.
type Service struct{ store *db.Store }

// New returns the operations on the incidents in store.
func New(store *db.Store) *Service { return &Service{store: store} }

// Incident is one outage of one monitor.
type Incident struct {
	ID             uuid.UUID  `json:"id"`
	MonitorID      uuid.UUID  `json:"monitor_id"`
	MonitorName    string     `json:"monitor_name"`
	StartedAt      time.Time  `json:"started_at" doc:"When the first of the failed checks began."`
	ResolvedAt     *time.Time `json:"resolved_at" doc:"Null while it is open."`
	AcknowledgedAt *time.Time `json:"acknowledged_at,omitempty"`
	AcknowledgedBy string     `json:"acknowledged_by,omitempty"`
	SnoozedUntil   *time.Time `json:"snoozed_until,omitempty" doc:"Set while its reminders and escalations are paused."`
	Cause          string     `json:"cause"`
	Reason         string     `json:"reason,omitempty" doc:"The cause as a word for programs, where the monitor's type has such words."`
	Evidence       string     `json:"evidence,omitempty" doc:"A piece of the reply that failed."`
	HeldFor        *uuid.UUID `json:"held_for,omitempty" doc:"The incident of a monitor that this one depends on, for which its alert was held."`
}

// Unanswered reports whether the incident is open and nobody has acknowledged it.
func (i Incident) Unanswered() bool { return i.ResolvedAt == nil && i.AcknowledgedAt == nil }

// Entry is one line of a timeline.
type Entry struct {
	At     time.Time `json:"at"`
	Kind   string    `json:"kind"`
	Author string    `json:"author,omitempty"`
	Text   string    `json:"text"`
}

// LocationResult is what one location saw as the incident began.
type LocationResult struct {
	Location  string    `json:"location"`
	CheckedAt time.Time `json:"checked_at"`
	State     string    `json:"state" enum:"up,degraded,down,unknown"`
	Cause     string    `json:"cause,omitempty"`
}

// Detail is an incident with all that is known about it.
type Detail struct {
	Incident
	Timeline        []Entry          `json:"timeline"`
	LocationResults []LocationResult `json:"locations"`
	Held            []Incident       `json:"held" doc:"Incidents of dependent monitors whose alerts were held for this one."`
}

// Query narrows the list; zero fields narrow nothing.
type Query struct {
	MonitorID uuid.UUID
	Open      *bool
	db.Paging
}

// List returns incidents, newest first.
func (s *Service) List(ctx context.Context, who actor.Actor, q Query) (db.Page[Incident], error) {
	before, err := q.LastID()
	if err != nil {
		return db.Page[Incident]{}, err
	}
	list, err := s.find(ctx, who, db.FindIncidentsParams{
		MonitorID: db.Optional(q.MonitorID),
		Open:      q.Open,
		Before:    before,
		RowLimit:  q.Rows(),
	})
	return db.PageOf(q.Paging, list, func(i Incident) uuid.UUID { return i.ID }), err
}

// Some returns the incidents with these ids, newest first.
func (s *Service) Some(ctx context.Context, who actor.Actor, ids []uuid.UUID) ([]Incident, error) {
	return s.find(ctx, who, db.FindIncidentsParams{Ids: db.Array(ids), RowLimit: int32(len(ids))})
}

var sightingStates = map[monitor.Verdict]monitor.State{
	monitor.Good: monitor.Up, monitor.Slow: monitor.Degraded, monitor.Failed: monitor.Down, monitor.Abstained: monitor.Unknown,
}

// Get returns one incident in full.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Detail, error) {
	found, err := s.Some(ctx, who, []uuid.UUID{id})
	if err != nil {
		return Detail{}, err
	}
	if len(found) == 0 {
		return Detail{}, fault.NotFound("incident")
	}
	d := Detail{Incident: found[0], Timeline: []Entry{}, LocationResults: []LocationResult{}}
	entries, err := s.store.IncidentEntries(ctx, who.WorkspaceID, id)
	if err != nil {
		return d, fmt.Errorf("read incident entries: %w", err)
	}
	for _, e := range slices.Backward(entries) {
		d.Timeline = append(d.Timeline, Entry{At: e.At.UTC(), Kind: e.Kind, Author: e.Author, Text: e.Text})
	}
	sightings, err := s.store.IncidentSightings(ctx, who.WorkspaceID, id)
	if err != nil {
		return d, fmt.Errorf("read incident sightings: %w", err)
	}
	for _, seen := range sightings {
		state := sightingStates[monitor.Verdict(seen.Verdict)]
		d.LocationResults = append(d.LocationResults, LocationResult{
			Location:  seen.Location,
			CheckedAt: seen.CheckedAt.UTC(),
			State:     string(state),
			Cause:     seen.Cause,
		})
	}
	d.Held, err = s.find(ctx, who, db.FindIncidentsParams{HeldFor: &id, RowLimit: db.MaxLimit})
	return d, err
}

func (s *Service) find(ctx context.Context, who actor.Actor, params db.FindIncidentsParams) ([]Incident, error) {
	params.WorkspaceID = who.WorkspaceID
	rows, err := s.store.FindIncidents(ctx, params)
	list := make([]Incident, len(rows))
	for n, row := range rows {
		i := row.Incident
		list[n] = Incident{
			ID:             i.ID,
			MonitorID:      i.MonitorID,
			MonitorName:    row.MonitorName,
			StartedAt:      i.StartedAt.UTC(),
			ResolvedAt:     db.Optional(db.OrZero(i.ResolvedAt).UTC()),
			Cause:          i.Cause,
			Reason:         i.Reason,
			Evidence:       i.Evidence,
			HeldFor:        i.HeldFor,
			AcknowledgedAt: db.Optional(db.OrZero(i.AcknowledgedAt).UTC()),
			AcknowledgedBy: i.AcknowledgedBy,
		}
		if until := db.OrZero(i.SnoozedUntil).UTC(); i.ResolvedAt == nil && until.After(s.store.Now()) {
			list[n].SnoozedUntil = &until
		}
	}
	return list, err
}
