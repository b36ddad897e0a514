// Package statuspages is every operation on status pages and the incidents that they tell of.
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
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/netguard"
	"stillup/internal/service/incidents"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/monitors"
)

const (
	// Topic is for pages whose settings or incidents changed.
	Topic db.Topic = "status_pages"
	// TopicAddresses says that a slug or a domain now leads elsewhere.
	TopicAddresses db.Topic = "status_page_addresses"
	// MaxPages is how many pages a workspace other than the operator's may have.
	MaxPages = 20
)

// Service is the operations.
type Service struct {
	Store       *db.Store
	Metrics     *metrics.Store
	Box         *secret.Box
	Guard       *netguard.Guard
	Monitors    *monitors.Service
	Incidents   *incidents.Service
	Maintenance *maintenance.Service
	// URL is the instance's public address.
	URL string
}

// Page is a stored page. Its Spec has no password.
type Page struct {
	ID uuid.UUID `json:"id"`
	statuspage.Spec
	URL          string     `json:"url" doc:"Where visitors find it."`
	HasLogo      bool       `json:"has_logo"`
	DomainRecord *DNSRecord `json:"domain_record,omitempty" doc:"The DNS record that proves the domain."`
	Verified     bool       `json:"domain_verified"`
	CreatedAt    time.Time  `json:"created_at"`
	UpdatedAt    time.Time  `json:"updated_at"`

	WorkspaceID  uuid.UUID `json:"-"`
	passwordHash []byte
}

// Path is where the page is on the instance's own host.
func (p *Page) Path() string { return "/status/" + p.Slug }

// List returns the workspace's pages, oldest first.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Page, error) {
	return s.Find(ctx, s.Store.Queries, who.WorkspaceID, nil)
}

// Get returns one page.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Page, error) {
	return s.get(ctx, s.Store.Queries, who, id)
}

func (s *Service) get(ctx context.Context, q *db.Queries, who actor.Actor, id uuid.UUID) (Page, error) {
	found, err := s.Find(ctx, q, who.WorkspaceID, &id)
	if err != nil {
		return Page{}, err
	}
	if len(found) == 0 {
		return Page{}, fault.NotFound("status page")
	}
	return found[0], nil
}

// Find reads the workspace's pages, or only the one with the id, as part of a larger change.
func (s *Service) Find(ctx context.Context, q *db.Queries, workspace uuid.UUID, id *uuid.UUID) ([]Page, error) {
	rows, err := q.FindPages(ctx, workspace, id)
	list := make([]Page, len(rows))
	for i, row := range rows {
		p := Page{
			ID:           row.ID,
			WorkspaceID:  row.WorkspaceID,
			HasLogo:      row.HasLogo,
			Verified:     row.DomainVerifiedAt != nil,
			CreatedAt:    row.CreatedAt.UTC(),
			UpdatedAt:    row.UpdatedAt.UTC(),
			passwordHash: row.PasswordHash,
		}
		if err := json.Unmarshal(row.Spec, &p.Spec); err != nil {
			return nil, err
		}
		p.URL = s.URL + p.Path()
		if p.Verified && p.Access != statuspage.Members {
			p.URL = "https://" + p.Domain
		}
		p.DomainRecord = s.recordFor(&p)
		list[i] = p
	}
	return list, err
}

// Create stores a page, which is served at once.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec statuspage.Spec) (p Page, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		p, err = s.CreateIn(ctx, tx, who, spec)
		return err
	})
	return p, err
}

// CreateIn is Create as part of a larger change.
func (s *Service) CreateIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec statuspage.Spec) (Page, error) {
	if err := lock(ctx, tx, who); err != nil {
		return Page{}, err
	}
	count, err := tx.CountPages(ctx, who.WorkspaceID)
	if err != nil {
		return Page{}, fmt.Errorf("count pages: %w", err)
	}
	if !who.Operator && count >= MaxPages {
		return Page{}, fault.Conflict("a workspace may have %d status pages", MaxPages)
	}
	return s.save(ctx, tx, who, Page{ID: db.NewID()}, spec)
}

// Update lets edit change a page. No other change can come in between.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, edit func(*statuspage.Spec) error) (p Page, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		p, err = s.UpdateIn(ctx, tx, who, id, edit)
		return err
	})
	return p, err
}

// UpdateIn is Update as part of a larger change.
func (s *Service) UpdateIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, edit func(*statuspage.Spec) error) (Page, error) {
	before, err := s.Locked(ctx, tx, who, id)
	if err != nil {
		return before, err
	}
	spec := before.Spec
	spec.Components = slices.Clone(spec.Components)
	if err := edit(&spec); err != nil {
		return before, err
	}
	return s.save(ctx, tx, who, before, spec)
}

// SetStatus sets a component that has no monitor.
func (s *Service) SetStatus(ctx context.Context, who actor.Actor, id, component uuid.UUID, status statuspage.Status) (Page, error) {
	return s.Update(ctx, who, id, func(spec *statuspage.Spec) error {
		i := slices.IndexFunc(spec.Components, func(c statuspage.Component) bool { return c.ID == component })
		if i < 0 {
			return fault.NotFound("component")
		}
		spec.Components[i].Status = status
		return nil
	})
}

// Delete removes a page with its incidents and subscribers.
func (s *Service) Delete(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.DeleteIn(ctx, tx, who, id) })
}

// DeleteIn is Delete as part of a larger change.
func (s *Service) DeleteIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if _, err := s.Locked(ctx, tx, who, id); err != nil {
		return err
	}
	announce(tx, who, id, Topic, TopicAddresses)
	return tx.DeletePage(ctx, who.WorkspaceID, id)
}

func lock(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	_, err := tx.LockWorkspace(ctx, who.WorkspaceID)
	return err
}

// Locked reads a page that who may change, and keeps others from changing it until the transaction ends.
func (s *Service) Locked(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) (Page, error) {
	if err := lock(ctx, tx, who); err != nil {
		return Page{}, err
	}
	return s.get(ctx, tx.Queries, who, id)
}

func announce(tx *db.Tx, who actor.Actor, id uuid.UUID, topics ...db.Topic) {
	for _, topic := range topics {
		tx.Announce(db.Change{Topic: topic, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	}
}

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
		return before, err
	}
	if err := tx.SavePage(ctx, row); db.IsDuplicate(err, "status_pages_one_slug") {
		return before, errSlugTaken
	} else if err != nil {
		return before, err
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
	if own, err := url.Parse(s.URL); err == nil && strings.EqualFold(spec.Domain, own.Hostname()) {
		return fault.Invalid("domain", "is the address of the dashboard")
	}
	spec.KeepIdentities(&before.Spec, db.NewID)
	known, err := monitorsByID(ctx, q, who.WorkspaceID, spec)
	if err != nil {
		return err
	}
	had := before.MonitorIDs()
	for i := range spec.Components {
		c := &spec.Components[i]
		m, found := known[c.MonitorID]
		switch {
		case found || c.Manual() || slices.Contains(had, c.MonitorID):
			// The name is fixed now, so that renaming a monitor never publishes anything.
			c.Name = cmp.Or(c.Name, statuspage.ChosenName(m.Name, m.Type, m.Target), "Service "+strconv.Itoa(i+1))
		case shorthand:
			return fault.Invalid("monitors", "names %s, which is not a monitor of this workspace", c.MonitorID)
		default:
			return fault.Invalid("components."+strconv.Itoa(i)+".monitor_id", "is not a monitor of this workspace")
		}
	}
	return nil
}

func monitorsByID(ctx context.Context, q *db.Queries, workspace uuid.UUID, spec *statuspage.Spec) (map[uuid.UUID]db.PageMonitorsRow, error) {
	rows, err := q.PageMonitors(ctx, workspace, spec.MonitorIDs())
	byID := make(map[uuid.UUID]db.PageMonitorsRow, len(rows))
	for _, row := range rows {
		byID[row.ID] = row
	}
	return byID, err
}

func recordStatuses(ctx context.Context, tx *db.Tx, who actor.Actor, before *Page, spec *statuspage.Spec) error {
	was := map[uuid.UUID]statuspage.Status{}
	for _, c := range before.Components {
		was[c.ID] = c.Status
	}
	changes := db.InsertComponentChangesParams{PageID: before.ID, WorkspaceID: who.WorkspaceID, At: tx.Now}
	for _, c := range spec.Components {
		if c.Manual() && c.Status != was[c.ID] {
			changes.Ids = append(changes.Ids, c.ID)
			changes.Statuses = append(changes.Statuses, string(c.Status))
		}
	}
	if len(changes.Ids) == 0 {
		return nil
	}
	return tx.InsertComponentChanges(ctx, changes)
}

// MonitorChoices lists the workspace's monitors by name, for a form to pick from.
func (s *Service) MonitorChoices(ctx context.Context, who actor.Actor) ([]db.MonitorChoicesRow, error) {
	return s.Store.MonitorChoices(ctx, who.WorkspaceID)
}
