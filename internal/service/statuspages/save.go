package statuspages

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
)

var errSlugTaken = &fault.Error{Code: fault.CodeConflict, Fields: fault.Fields{{Name: "slug", Cause: "is taken by another page"}}}

func (s *Service) save(ctx context.Context, tx *db.Tx, who actor.Actor, before Page, spec statuspage.Spec) (Page, error) {
	if err := s.prepare(ctx, tx.Queries, who, &before, &spec); err != nil {
		return before, err
	}
	row := db.SavePageParams{ID: before.ID, WorkspaceID: who.WorkspaceID, Slug: spec.Slug, Domain: spec.Domain, Now: tx.Now}
	var err error
	row.PasswordHash, err = s.takePassword(&before, &spec)
	if err != nil {
		return before, err
	}
	row.Spec, err = json.Marshal(spec)
	if err != nil {
		return before, fmt.Errorf("encode status page %s: %w", before.ID, err)
	}
	err = tx.SavePage(ctx, row)
	if db.IsDuplicate(err, "status_pages_one_slug") {
		return before, errSlugTaken
	}
	if err != nil {
		return before, fmt.Errorf("save status page %s: %w", before.ID, err)
	}
	if err := recordStatuses(ctx, tx, who, &before, &spec); err != nil {
		return before, err
	}
	announce(tx, who, before.ID, Topic)
	if spec.Slug != before.Slug || spec.Domain != before.Domain {
		announce(tx, who, before.ID, TopicAddresses)
	}
	return s.get(ctx, tx.Queries, who, before.ID)
}

// prepare checks a spec and completes its components.
func (s *Service) prepare(ctx context.Context, q *db.Queries, who actor.Actor, before *Page, spec *statuspage.Spec) error {
	shorthand := len(spec.Components) == 0
	spec.ExpandMonitors(&before.Spec)
	if err := spec.Normalize(); err != nil {
		return err
	}
	if s.isDashboardHost(spec.Domain) {
		return fault.Invalid("domain", "is the address of the dashboard")
	}
	spec.KeepComponentIDs(&before.Spec, db.NewID)
	known, err := monitorsByID(ctx, q, who.WorkspaceID, spec)
	if err != nil {
		return err
	}
	had := before.MonitorIDs()
	for i := range spec.Components {
		component := &spec.Components[i]
		m, found := known[component.MonitorID]
		switch {
		case found || component.Manual() || slices.Contains(had, component.MonitorID):
			// The name is fixed now, so that renaming a monitor never publishes anything.
			component.Name = cmp.Or(component.Name, statuspage.ChosenName(m.Name, m.Type, m.Target), "Service "+strconv.Itoa(i+1))
		case shorthand:
			return fault.Invalid("monitors", "names %s, which is not a monitor of this workspace", component.MonitorID)
		default:
			return fault.Invalid("components."+strconv.Itoa(i)+".monitor_id", "is not a monitor of this workspace")
		}
	}
	return nil
}

func (s *Service) isDashboardHost(domain string) bool {
	dashboard, err := url.Parse(s.URL)
	if err != nil {
		return false
	}
	return strings.EqualFold(domain, dashboard.Hostname())
}

func monitorsByID(ctx context.Context, q *db.Queries, workspace uuid.UUID, spec *statuspage.Spec) (map[uuid.UUID]db.PageMonitorsRow, error) {
	rows, err := q.PageMonitors(ctx, workspace, spec.MonitorIDs())
	if err != nil {
		return nil, fmt.Errorf("read the page's monitors: %w", err)
	}
	byID := make(map[uuid.UUID]db.PageMonitorsRow, len(rows))
	for _, row := range rows {
		byID[row.ID] = row
	}
	return byID, nil
}

func recordStatuses(ctx context.Context, tx *db.Tx, who actor.Actor, before *Page, spec *statuspage.Spec) error {
	was := map[uuid.UUID]statuspage.Status{}
	for _, component := range before.Components {
		was[component.ID] = component.Status
	}
	changes := db.InsertComponentChangesParams{PageID: before.ID, WorkspaceID: who.WorkspaceID, At: tx.Now}
	for _, component := range spec.Components {
		if component.Manual() && component.Status != was[component.ID] {
			changes.Ids = append(changes.Ids, component.ID)
			changes.Statuses = append(changes.Statuses, string(component.Status))
		}
	}
	if len(changes.Ids) == 0 {
		return nil
	}
	if err := tx.InsertComponentChanges(ctx, changes); err != nil {
		return fmt.Errorf("record the component statuses of status page %s: %w", before.ID, err)
	}
	return nil
}
