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

// Notification says whether subscribers are notified of a change.
type Notification bool

// The two ways to change an incident.
const (
	NotifySubscribers Notification = true
	SkipSubscribers   Notification = false
)

var errNoIncident = fault.NotFound("incident")

// ListIncidents returns a page's incidents, newest first.
func (s *Service) ListIncidents(
	ctx context.Context, who actor.Actor, pageID uuid.UUID, paging db.Paging,
) (list db.Page[statuspage.Incident], err error) {
	before, err := paging.LastID()
	if err != nil {
		return list, err
	}
	found, err := findIncidents(ctx, s.Store.Queries, db.FindPageIncidentsParams{
		WorkspaceID: who.WorkspaceID,
		PageID:      pageID,
		Before:      before,
		RowLimit:    paging.Rows(),
	})
	if err != nil {
		return list, err
	}
	if len(found) == 0 {
		// An unknown page is an error, not an empty list.
		if _, err := s.Get(ctx, who, pageID); err != nil {
			return list, err
		}
	}
	return db.PageOf(paging, found, func(i statuspage.Incident) uuid.UUID { return i.ID }), nil
}

// Incident returns one incident of a page.
func (s *Service) Incident(ctx context.Context, who actor.Actor, pageID, id uuid.UUID) (statuspage.Incident, error) {
	return getIncident(ctx, s.Store.Queries, who, pageID, id)
}

func getIncident(ctx context.Context, q *db.Queries, who actor.Actor, pageID, id uuid.UUID) (statuspage.Incident, error) {
	found, err := findIncidents(ctx, q, db.FindPageIncidentsParams{WorkspaceID: who.WorkspaceID, PageID: pageID, ID: &id, RowLimit: 1})
	if err != nil {
		return statuspage.Incident{}, err
	}
	if len(found) == 0 {
		return statuspage.Incident{}, errNoIncident
	}
	return found[0], nil
}

func findIncidents(ctx context.Context, q *db.Queries, filter db.FindPageIncidentsParams) ([]statuspage.Incident, error) {
	rows, err := q.FindPageIncidents(ctx, filter)
	if err != nil {
		return nil, fmt.Errorf("read the incidents of status page %s: %w", filter.PageID, err)
	}
	list := make([]statuspage.Incident, len(rows))
	for i, row := range rows {
		list[i], err = decodeIncident(row)
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

func decodeIncident(row db.PageIncident) (statuspage.Incident, error) {
	incident := statuspage.Incident{
		ID:        row.ID,
		Follows:   db.OrZero(row.Follows),
		CreatedAt: row.CreatedAt.UTC(),
		UpdatedAt: row.UpdatedAt.UTC(),
	}
	if err := json.Unmarshal(row.Spec, &incident.IncidentSpec); err != nil {
		return statuspage.Incident{}, fmt.Errorf("decode status page incident %s: %w: %w", row.ID, ErrUnreadable, err)
	}
	if len(incident.Updates) == 0 {
		return statuspage.Incident{}, fmt.Errorf("status page incident %s has no updates: %w", row.ID, ErrUnreadable)
	}
	incident.Status = incident.Latest().Status
	incident.StartedAt = incident.Updates[0].At
	incident.ResolvedAt = incident.Resolution()
	return incident, nil
}

// CreateIncident puts an incident on a page.
func (s *Service) CreateIncident(
	ctx context.Context, who actor.Actor, pageID uuid.UUID, spec statuspage.IncidentSpec, notification Notification,
) (saved statuspage.Incident, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		saved, err = s.CreateIncidentIn(ctx, tx, who, pageID, spec, notification)
		return err
	})
	return saved, err
}

// CreateIncidentIn is CreateIncident as part of a larger transaction.
func (s *Service) CreateIncidentIn(
	ctx context.Context, tx *db.Tx, who actor.Actor, pageID uuid.UUID, spec statuspage.IncidentSpec, notification Notification,
) (statuspage.Incident, error) {
	return s.saveIncident(ctx, tx, who, pageID, statuspage.Incident{ID: db.NewID()}, spec, notification)
}

// UpdateIncident lets edit correct an incident or add to it. Subscribers can be notified
// of a new latest update and of a first post-mortem, never of a correction.
func (s *Service) UpdateIncident(
	ctx context.Context, who actor.Actor, pageID, id uuid.UUID, notification Notification, edit func(*statuspage.IncidentSpec) error,
) (saved statuspage.Incident, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		saved, err = s.UpdateIncidentIn(ctx, tx, who, pageID, id, notification, edit)
		return err
	})
	return saved, err
}

// UpdateIncidentIn is UpdateIncident as part of a larger transaction.
func (s *Service) UpdateIncidentIn(
	ctx context.Context, tx *db.Tx, who actor.Actor, pageID, id uuid.UUID, notification Notification, edit func(*statuspage.IncidentSpec) error,
) (before statuspage.Incident, err error) {
	if err := lock(ctx, tx, who); err != nil {
		return before, err
	}
	before, err = getIncident(ctx, tx.Queries, who, pageID, id)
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
	return s.saveIncident(ctx, tx, who, pageID, before, spec, notification)
}

// PostUpdate adds an update. Without a status, the incident keeps its own.
func (s *Service) PostUpdate(
	ctx context.Context, who actor.Actor, pageID, id uuid.UUID, update statuspage.IncidentUpdate, notification Notification,
) (statuspage.Incident, error) {
	return s.UpdateIncident(ctx, who, pageID, id, notification, func(spec *statuspage.IncidentSpec) error {
		update.ID = uuid.Nil
		if update.Status == "" {
			update.Status = spec.Latest().Status
		}
		if err := update.Normalize(s.Store.Now()); err != nil {
			return err
		}
		spec.Updates = append(spec.Updates, update)
		return nil
	})
}

// DeleteIncident takes an incident off its page.
func (s *Service) DeleteIncident(ctx context.Context, who actor.Actor, pageID, id uuid.UUID) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		if err := lock(ctx, tx, who); err != nil {
			return err
		}
		deleted, err := tx.DeletePageIncident(ctx, who.WorkspaceID, pageID, id)
		if err != nil {
			return fmt.Errorf("delete status page incident %s: %w", id, err)
		}
		if deleted == 0 {
			return errNoIncident
		}
		announce(tx, who, pageID, Topic)
		return nil
	})
}

func (s *Service) saveIncident(
	ctx context.Context, tx *db.Tx, who actor.Actor, pageID uuid.UUID,
	before statuspage.Incident, spec statuspage.IncidentSpec, notification Notification,
) (statuspage.Incident, error) {
	page, err := s.Locked(ctx, tx, who, pageID)
	if err != nil {
		return before, err
	}
	if err := spec.Normalize(tx.Now); err != nil {
		return before, err
	}
	alreadyListed := func(id uuid.UUID) bool { return slices.Contains(before.Components, id) }
	added := slices.DeleteFunc(slices.Clone(spec.Components), alreadyListed)
	if !page.Has(added) {
		return before, fault.Invalid("components", "must be ids of this page's components")
	}
	markUpdates(before.Updates, spec.Updates, tx.Now)
	row := db.SavePageIncidentParams{
		ID:          before.ID,
		WorkspaceID: who.WorkspaceID,
		PageID:      pageID,
		StartedAt:   spec.Updates[0].At,
		ResolvedAt:  spec.Resolution(),
		Now:         tx.Now,
	}
	if row.ResolvedAt == nil {
		row.Follows = db.Optional(before.Follows)
	}
	row.Spec, err = json.Marshal(spec)
	if err != nil {
		return before, fmt.Errorf("encode status page incident %s: %w", before.ID, err)
	}
	if err := tx.SavePageIncident(ctx, row); err != nil {
		return before, fmt.Errorf("save status page incident %s: %w", before.ID, err)
	}
	announce(tx, who, pageID, Topic)
	update := subscriberUpdate(&before, &spec)
	if notification == NotifySubscribers && update.Event != "" {
		update.Workspace = who.WorkspaceID
		update.Pages = []uuid.UUID{pageID}
		update.At = tx.Now
		tx.Enqueue(update)
	}
	return getIncident(ctx, tx.Queries, who, pageID, before.ID)
}

// markUpdates gives new updates their ids, and records when an update was corrected.
func markUpdates(before, after []statuspage.IncidentUpdate, now time.Time) {
	old := map[uuid.UUID]statuspage.IncidentUpdate{}
	for _, update := range before {
		old[update.ID] = update
	}
	for i := range after {
		update := &after[i]
		was, known := old[update.ID]
		delete(old, update.ID)
		update.EditedAt = was.EditedAt
		if !known {
			update.ID = db.NewID()
		} else if was.Body != update.Body {
			update.EditedAt = now
		}
	}
}

func subscriberUpdate(before *statuspage.Incident, spec *statuspage.IncidentSpec) statuspage.Update {
	latest := spec.Latest()
	update := statuspage.Update{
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
	fresh := !slices.ContainsFunc(before.Updates, func(update statuspage.IncidentUpdate) bool { return update.ID == latest.ID })
	switch {
	case fresh && latest.Status == statuspage.Resolved:
		update.Event = statuspage.IncidentResolved
	case len(before.Updates) == 0:
		update.Event = statuspage.IncidentOpened
	case fresh:
		update.Event = statuspage.IncidentUpdated
	case before.Postmortem == "" && spec.Postmortem != "":
		update.Event = statuspage.IncidentPostmortem
		update.Status = "postmortem"
		update.Body = spec.Postmortem
	}
	return update
}
