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

// New returns the service.
func New(store *db.Store) *Service { return &Service{store: store} }

// Incident is one outage of one monitor.
type Incident struct {
	ID             uuid.UUID  `json:"id"`
	MonitorID      uuid.UUID  `json:"monitor_id"`
	MonitorName    string     `json:"monitor_name"`
	StartedAt      time.Time  `json:"started_at" doc:"The time at which the first failed check began."`
	ResolvedAt     *time.Time `json:"resolved_at" doc:"Null while the incident is open."`
	AcknowledgedAt *time.Time `json:"acknowledged_at,omitempty"`
	AcknowledgedBy string     `json:"acknowledged_by,omitempty"`
	SnoozedUntil   *time.Time `json:"snoozed_until,omitempty" doc:"Set while its reminders and escalations are paused."`
	Cause          string     `json:"cause"`
	Reason         string     `json:"reason,omitempty" doc:"A machine-readable cause, for the monitor types that have one."`
	Evidence       string     `json:"evidence,omitempty" doc:"An excerpt of the response that failed."`
	HeldFor        *uuid.UUID `json:"held_for,omitempty" doc:"The incident of a monitor that this one depends on, for which its alert was held."`
}

// Unacknowledged reports whether the incident is open and nobody has acknowledged it.
func (i Incident) Unacknowledged() bool { return i.ResolvedAt == nil && i.AcknowledgedAt == nil }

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
	Timeline []Entry `json:"timeline"`
	// Sightings keeps its name because other modules reach it through api.IncidentInFull.
	Sightings []LocationResult `json:"locations"`
	Held      []Incident       `json:"held" doc:"The incidents of dependent monitors whose alerts were held for this one."`
}

// Query filters the list. A zero field does not filter.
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
	if err != nil {
		return db.Page[Incident]{}, err
	}
	return db.PageOf(q.Paging, list, func(incident Incident) uuid.UUID { return incident.ID }), nil
}

// Some returns the incidents with these ids, newest first.
func (s *Service) Some(ctx context.Context, who actor.Actor, ids []uuid.UUID) ([]Incident, error) {
	return s.find(ctx, who, db.FindIncidentsParams{Ids: db.Array(ids), RowLimit: int32(len(ids))})
}

var verdictStates = map[monitor.Verdict]monitor.State{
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
	detail := Detail{Incident: found[0], Timeline: []Entry{}, Sightings: []LocationResult{}}
	entries, err := s.store.IncidentEntries(ctx, who.WorkspaceID, id)
	if err != nil {
		return detail, fmt.Errorf("read the timeline of incident %s: %w", id, err)
	}
	for _, entry := range slices.Backward(entries) {
		detail.Timeline = append(detail.Timeline, Entry{At: entry.At.UTC(), Kind: entry.Kind, Author: entry.Author, Text: entry.Text})
	}
	results, err := s.store.IncidentSightings(ctx, who.WorkspaceID, id)
	if err != nil {
		return detail, fmt.Errorf("read the location results of incident %s: %w", id, err)
	}
	for _, result := range results {
		state := verdictStates[monitor.Verdict(result.Verdict)]
		detail.Sightings = append(detail.Sightings, LocationResult{
			Location:  result.Location,
			CheckedAt: result.CheckedAt.UTC(),
			State:     string(state),
			Cause:     result.Cause,
		})
	}
	detail.Held, err = s.find(ctx, who, db.FindIncidentsParams{HeldFor: &id, RowLimit: db.MaxLimit})
	return detail, err
}

func (s *Service) find(ctx context.Context, who actor.Actor, params db.FindIncidentsParams) ([]Incident, error) {
	params.WorkspaceID = who.WorkspaceID
	rows, err := s.store.FindIncidents(ctx, params)
	if err != nil {
		return nil, fmt.Errorf("read incidents: %w", err)
	}
	list := make([]Incident, len(rows))
	for n, row := range rows {
		incident := row.Incident
		list[n] = Incident{
			ID:             incident.ID,
			MonitorID:      incident.MonitorID,
			MonitorName:    row.MonitorName,
			StartedAt:      incident.StartedAt.UTC(),
			ResolvedAt:     db.Optional(db.OrZero(incident.ResolvedAt).UTC()),
			Cause:          incident.Cause,
			Reason:         incident.Reason,
			Evidence:       incident.Evidence,
			HeldFor:        incident.HeldFor,
			AcknowledgedAt: db.Optional(db.OrZero(incident.AcknowledgedAt).UTC()),
			AcknowledgedBy: incident.AcknowledgedBy,
		}
		until := db.OrZero(incident.SnoozedUntil).UTC()
		if incident.ResolvedAt == nil && until.After(s.store.Now()) {
			list[n].SnoozedUntil = &until
		}
	}
	return list, nil
}
