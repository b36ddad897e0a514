// Package statuspages stores status pages and their incidents, and works out what a page shows.
package statuspages

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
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
	// TopicAddresses says that a slug or a domain now points to another page, or to none.
	TopicAddresses db.Topic = "status_page_addresses"
	// MaxPages is how many pages a workspace other than the operator's may have.
	MaxPages = 20
)

// Service is every operation on status pages.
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
	URL          string     `json:"url" doc:"The URL at which visitors find the page."`
	HasLogo      bool       `json:"has_logo"`
	DomainRecord *DNSRecord `json:"domain_record,omitempty" doc:"The DNS record that proves ownership of the domain."`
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

// Find reads the workspace's pages, or only the one with the id.
func (s *Service) Find(ctx context.Context, q *db.Queries, workspace uuid.UUID, id *uuid.UUID) ([]Page, error) {
	rows, err := q.FindPages(ctx, workspace, id)
	if err != nil {
		return nil, fmt.Errorf("read the status pages of workspace %s: %w", workspace, err)
	}
	pages := make([]Page, len(rows))
	for i, row := range rows {
		pages[i], err = s.decodePage(row)
		if err != nil {
			return nil, err
		}
	}
	return pages, nil
}

// FindReadable reads the workspace's pages for background work. It logs and skips those that cannot be decoded.
func (s *Service) FindReadable(ctx context.Context, q *db.Queries, workspace uuid.UUID) ([]Page, error) {
	rows, err := q.FindPages(ctx, workspace, nil)
	if err != nil {
		return nil, fmt.Errorf("read the status pages of workspace %s: %w", workspace, err)
	}
	var pages []Page
	for _, row := range rows {
		page, err := s.decodePage(row)
		if err != nil {
			slog.ErrorContext(ctx, "failed to read a status page; it is skipped", "workspace_id", workspace, "page_id", row.ID, "error", err)
			continue
		}
		pages = append(pages, page)
	}
	return pages, nil
}

// ErrUnreadable is wrapped by the error for a page or an incident whose stored form cannot be decoded.
var ErrUnreadable = errors.New("the stored settings cannot be read")

func (s *Service) decodePage(row db.FindPagesRow) (Page, error) {
	page := Page{
		ID:           row.ID,
		WorkspaceID:  row.WorkspaceID,
		HasLogo:      row.HasLogo,
		Verified:     row.DomainVerifiedAt != nil,
		CreatedAt:    row.CreatedAt.UTC(),
		UpdatedAt:    row.UpdatedAt.UTC(),
		passwordHash: row.PasswordHash,
	}
	if err := json.Unmarshal(row.Spec, &page.Spec); err != nil {
		return Page{}, fmt.Errorf("decode status page %s: %w: %w", row.ID, ErrUnreadable, err)
	}
	page.URL = s.URL + page.Path()
	if page.Verified && page.Access != statuspage.Members {
		page.URL = "https://" + page.Domain
	}
	page.DomainRecord = s.recordFor(&page)
	return page, nil
}

// Create stores a page, which is served at once.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec statuspage.Spec) (page Page, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		page, err = s.CreateIn(ctx, tx, who, spec)
		return err
	})
	return page, err
}

// CreateIn is Create as part of a larger transaction.
func (s *Service) CreateIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec statuspage.Spec) (Page, error) {
	if err := lock(ctx, tx, who); err != nil {
		return Page{}, err
	}
	count, err := tx.CountPages(ctx, who.WorkspaceID)
	if err != nil {
		return Page{}, fmt.Errorf("count pages: %w", err)
	}
	if !who.Operator && count >= MaxPages {
		return Page{}, fault.Conflict("a workspace can have at most %d status pages", MaxPages)
	}
	return s.save(ctx, tx, who, Page{ID: db.NewID()}, spec)
}

// Update lets edit change a page. No other change can come in between.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, edit func(*statuspage.Spec) error) (page Page, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		page, err = s.UpdateIn(ctx, tx, who, id, edit)
		return err
	})
	return page, err
}

// UpdateIn is Update as part of a larger transaction.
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
func (s *Service) SetStatus(ctx context.Context, who actor.Actor, id, componentID uuid.UUID, status statuspage.Status) (Page, error) {
	return s.Update(ctx, who, id, func(spec *statuspage.Spec) error {
		i := slices.IndexFunc(spec.Components, func(component statuspage.Component) bool { return component.ID == componentID })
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

// DeleteIn is Delete as part of a larger transaction.
func (s *Service) DeleteIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if _, err := s.Locked(ctx, tx, who, id); err != nil {
		return err
	}
	announce(tx, who, id, Topic, TopicAddresses)
	if err := tx.DeletePage(ctx, who.WorkspaceID, id); err != nil {
		return fmt.Errorf("delete status page %s: %w", id, err)
	}
	return nil
}

func lock(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	_, err := tx.LockWorkspace(ctx, who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("lock workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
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

// MonitorChoices lists the workspace's monitors by name, for a form to pick from.
func (s *Service) MonitorChoices(ctx context.Context, who actor.Actor) ([]db.MonitorChoicesRow, error) {
	choices, err := s.Store.MonitorChoices(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("list monitor names: %w", err)
	}
	return choices, nil
}
