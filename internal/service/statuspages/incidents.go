package statuspages

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
)

// Notification says whether subscribers hear of a change.
type Notification bool

// The two ways to change an incident.
const (
	NotifySubscribers Notification = true
	SkipSubscribers   Notification = false
)

var errNoIncident = fault.NotFound("incident")

// ListIncidents returns a page's incidents, newest first.
func (s *Service) ListIncidents(ctx context.Context, who actor.Actor, page uuid.UUID, paging db.Paging) (list db.Page[statuspage.Incident], err error) {
	before, err := paging.LastID()
	if err != nil {
		return list, err
	}
	found, err := findIncidents(ctx, s.Store.Queries, db.FindPageIncidentsParams{
		WorkspaceID: who.WorkspaceID,
		PageID:      page,
		Before:      before,
		RowLimit:    paging.Rows(),
	})
	if err == nil && len(found) == 0 {
		_, err = s.Get(ctx, who, page)
	}
	return db.PageOf(paging, found, func(i statuspage.Incident) uuid.UUID { return i.ID }), err
}

// Incident returns one incident of a page.
func (s *Service) Incident(ctx context.Context, who actor.Actor, page, id uuid.UUID) (statuspage.Incident, error) {
	return getIncident(ctx, s.Store.Queries, who, page, id)
}

func getIncident(ctx context.Context, q *db.Queries, who actor.Actor, page, id uuid.UUID) (none statuspage.Incident, err error) {
	found, err := findIncidents(ctx, q, db.FindPageIncidentsParams{WorkspaceID: who.WorkspaceID, PageID: page, ID: &id, RowLimit: 1})
	if err != nil {
		return none, err
	}
	if len(found) == 0 {
		return none, errNoIncident
	}
	return found[0], nil
}

func findIncidents(ctx context.Context, q *db.Queries, which db.FindPageIncidentsParams) ([]statuspage.Incident, error) {
	rows, err := q.FindPageIncidents(ctx, which)
	list := make([]statuspage.Incident, len(rows))
	for n, row := range rows {
		i := statuspage.Incident{
			ID:        row.ID,
			Follows:   db.OrZero(row.Follows),
			CreatedAt: row.CreatedAt.UTC(),
			UpdatedAt: row.UpdatedAt.UTC(),
		}
		if err := json.Unmarshal(row.Spec, &i.IncidentSpec); err != nil {
			return nil, err
		}
		i.Status, i.StartedAt, i.ResolvedAt = i.Latest().Status, i.Updates[0].At, i.Resolution()
		list[n] = i
	}
	return list, err
}

// CreateIncident puts an incident on a page.
func (s *Service) CreateIncident(ctx context.Context, who actor.Actor, page uuid.UUID, spec statuspage.IncidentSpec, telling Notification) (i statuspage.Incident, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		i, err = s.CreateIncidentIn(ctx, tx, who, page, spec, telling)
		return err
	})
	return i, err
}

// CreateIncidentIn is CreateIncident as part of a larger change.
func (s *Service) CreateIncidentIn(ctx context.Context, tx *db.Tx, who actor.Actor, page uuid.UUID, spec statuspage.IncidentSpec, telling Notification) (statuspage.Incident, error) {
	return s.saveIncident(ctx, tx, who, page, statuspage.Incident{ID: db.NewID()}, spec, telling)
}

// UpdateIncident lets edit correct an incident or add to it. Subscribers can hear
// of a new latest update and of a first post-mortem, never of a correction.
func (s *Service) UpdateIncident(ctx context.Context, who actor.Actor, page, id uuid.UUID, telling Notification, edit func(*statuspage.IncidentSpec) error) (i statuspage.Incident, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		i, err = s.UpdateIncidentIn(ctx, tx, who, page, id, telling, edit)
		return err
	})
	return i, err
}

// UpdateIncidentIn is UpdateIncident as part of a larger change.
func (s *Service) UpdateIncidentIn(ctx context.Context, tx *db.Tx, who actor.Actor, page, id uuid.UUID, telling Notification, edit func(*statuspage.IncidentSpec) error) (before statuspage.Incident, err error) {
	if err := lock(ctx, tx, who); err != nil {
		return before, err
	}
	before, err = getIncident(ctx, tx.Queries, who, page, id)
	if err != nil {
		return before, err
	}
	spec := before.IncidentSpec
	spec.Updates = slices.Clone(spec.Updates)
	spec.Components = slices.Clone(spec.Components)
	if err := edit(&spec); err != nil {
		return before, err
	}
	if len(spec.Updates) != len(before.Updates) {
		before.Follows = uuid.Nil
	}
	return s.saveIncident(ctx, tx, who, page, before, spec, telling)
}

// PostUpdate adds an update. Without a status, the incident keeps its own.
func (s *Service) PostUpdate(ctx context.Context, who actor.Actor, page, id uuid.UUID, update statuspage.IncidentUpdate, telling Notification) (statuspage.Incident, error) {
	return s.UpdateIncident(ctx, who, page, id, telling, func(spec *statuspage.IncidentSpec) error {
		update.ID = uuid.Nil
		if update.Status == "" {
			update.Status = spec.Latest().Status
		}
		err := update.Normalize(s.Store.Now())
		spec.Updates = append(spec.Updates, update)
		return err
	})
}

// DeleteIncident takes an incident off its page.
func (s *Service) DeleteIncident(ctx context.Context, who actor.Actor, page, id uuid.UUID) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		if err := lock(ctx, tx, who); err != nil {
			return err
		}
		deleted, err := tx.DeletePageIncident(ctx, who.WorkspaceID, page, id)
		if err == nil && deleted == 0 {
			return errNoIncident
		}
		announce(tx, who, page, Topic)
		return err
	})
}

func (s *Service) saveIncident(ctx context.Context, tx *db.Tx, who actor.Actor, page uuid.UUID, before statuspage.Incident, spec statuspage.IncidentSpec, telling Notification) (statuspage.Incident, error) {
	p, err := s.Locked(ctx, tx, who, page)
	if err != nil {
		return before, err
	}
	if err := spec.Normalize(tx.Now); err != nil {
		return before, err
	}
	if added := slices.DeleteFunc(slices.Clone(spec.Components), func(id uuid.UUID) bool { return slices.Contains(before.Components, id) }); !p.Has(added) {
		return before, fault.Invalid("components", "must be ids of this page's components")
	}
	markUpdates(before.Updates, spec.Updates, tx.Now)
	row := db.SavePageIncidentParams{
		ID:          before.ID,
		WorkspaceID: who.WorkspaceID,
		PageID:      page,
		StartedAt:   spec.Updates[0].At,
		ResolvedAt:  spec.Resolution(),
		Now:         tx.Now,
	}
	if row.ResolvedAt == nil {
		row.Follows = db.Optional(before.Follows)
	}
	row.Spec, err = json.Marshal(spec)
	if err != nil {
		return before, err
	}
	if err := tx.SavePageIncident(ctx, row); err != nil {
		return before, fmt.Errorf("save page incident: %w", err)
	}
	announce(tx, who, page, Topic)
	if news := newsOf(&before, &spec); telling && news.Event != "" {
		news.Workspace = who.WorkspaceID
		news.Pages = []uuid.UUID{page}
		news.At = tx.Now
		tx.Enqueue(news)
	}
	return getIncident(ctx, tx.Queries, who, page, before.ID)
}

// markUpdates gives new updates their ids and dates corrections.
func markUpdates(before, after []statuspage.IncidentUpdate, now time.Time) {
	old := map[uuid.UUID]statuspage.IncidentUpdate{}
	for _, u := range before {
		old[u.ID] = u
	}
	for i := range after {
		u := &after[i]
		was, known := old[u.ID]
		delete(old, u.ID)
		u.EditedAt = was.EditedAt
		if !known {
			u.ID = db.NewID()
		} else if was.Body != u.Body {
			u.EditedAt = now
		}
	}
}

func newsOf(before *statuspage.Incident, spec *statuspage.IncidentSpec) statuspage.Update {
	latest := spec.Latest()
	news := statuspage.Update{
		ID:         db.NewID(),
		Subject:    before.ID,
		Title:      spec.Title,
		Status:     string(latest.Status),
		Impact:     spec.Impact,
		Body:       latest.Body,
		StartsAt:   spec.Updates[0].At,
		EndsAt:     db.OrZero(spec.Resolution()),
		Components: spec.Components,
	}
	fresh := !slices.ContainsFunc(before.Updates, func(u statuspage.IncidentUpdate) bool { return u.ID == latest.ID })
	switch {
	case fresh && latest.Status == statuspage.Resolved:
		news.Event = statuspage.IncidentResolved
	case len(before.Updates) == 0:
		news.Event = statuspage.IncidentOpened
	case fresh:
		news.Event = statuspage.IncidentUpdated
	case before.Postmortem == "" && spec.Postmortem != "":
		news.Event = statuspage.IncidentPostmortem
		news.Status = "postmortem"
		news.Body = spec.Postmortem
	}
	return news
}
