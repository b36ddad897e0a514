package subscribers

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
	"stillup/internal/service/limits"
	"stillup/internal/service/statuspages"
)

// The paths of the links in emails. They contain no slug, so they still work after a page is renamed.
const (
	ConfirmPath     = "/subscriptions/confirm/"
	UnsubscribePath = "/subscriptions/end/"
)

const confirmWithin = 48 * time.Hour

var (
	perClient = limits.Rule{Name: "subscribe client", What: "subscription requests", Max: 20, Window: time.Hour}
	// This one counts across pages and workspaces.
	perAddress = limits.Rule{Name: "subscribe address", What: "confirmation emails to this address", Max: 3, Window: 6 * time.Hour}
	perPage    = limits.Rule{Name: "subscribe page", What: "subscription requests for this page", Max: 2000, Window: time.Hour}

	errBadLink = fault.Invalid("link", "has expired or is not complete; subscribe again to get a new one")
)

// request travels sealed in the confirmation link, so nothing is stored about an address that never confirms.
type request struct {
	Workspace, Page uuid.UUID
	Spec            Spec
	Expires         int64
}

// Request emails a visitor the link that confirms a subscription.
func (s *Service) Request(ctx context.Context, page *statuspages.Page, spec Spec, client netip.Addr) error {
	if err := perClient.Take(ctx, s.store, limits.Network(client)); err != nil {
		return err
	}
	return s.invite(ctx, page, &spec)
}

func (s *Service) invite(ctx context.Context, page *statuspages.Page, spec *Spec) error {
	if !s.email.Enabled() {
		return fault.Unavailable("email is off on this instance, so an address cannot be confirmed")
	}
	if err := spec.normalize(page, true); err != nil {
		return err
	}
	// No address is passed on, so that a visitor cannot find out who is a member.
	err := limits.CheckEmailRecipient(ctx, s.store.Queries, page.WorkspaceID, "")
	if fault.As(err) != nil {
		return fault.Conflict("this page takes no subscriptions until its owner has confirmed their address")
	}
	if err != nil {
		return err
	}
	if err := perAddress.Take(ctx, s.store, mailbox(spec.Email)); err != nil {
		return err
	}
	if err := perPage.Take(ctx, s.store, page.ID.String()); err != nil {
		return err
	}
	packed, err := pack.Marshal(request{
		Workspace: page.WorkspaceID,
		Page:      page.ID,
		Spec:      *spec,
		Expires:   s.store.Now().Add(confirmWithin).Unix(),
	})
	if err != nil {
		return fmt.Errorf("encode the subscription request: %w", err)
	}
	link := s.pages.URL + ConfirmPath + base64.RawURLEncoding.EncodeToString(s.box.Seal(packed))
	how := "by email"
	if spec.WebhookURL != "" {
		how = "at your webhook"
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		tx.Enqueue(s.email.Task(email.Email{
			To:         spec.Email,
			Brand:      page.Title,
			Subject:    "Confirm your subscription to " + page.Title,
			Title:      "Confirm your subscription",
			Paragraphs: []string{"You will then be notified " + how + " of incidents and maintenance at " + page.Title + "."},
			Links:      []email.Link{{Label: "Confirm", URL: link}},
			Footer:     "The link works for two days. If you did not ask for this, do nothing: you will get no updates.",
		}))
		return nil
	})
}

// mailbox is the same for the spellings that email providers deliver to one person.
func mailbox(address string) string {
	local, domain, _ := strings.Cut(address, "@")
	local, _, _ = strings.Cut(local, "+")
	return strings.ReplaceAll(local, ".", "") + "@" + strings.TrimSuffix(domain, ".")
}

// Invitation returns the page that a confirmation link is for, and the subscription that was requested.
func (s *Service) Invitation(ctx context.Context, token string) (statuspages.Page, Spec, error) {
	sealed, _ := base64.RawURLEncoding.DecodeString(token) // A token that does not decode does not decrypt either.
	packed, err := s.box.Open(sealed)
	if err != nil {
		return statuspages.Page{}, Spec{}, errBadLink
	}
	var pending request
	if err := pack.Unmarshal(packed, &pending); err != nil {
		return statuspages.Page{}, Spec{}, errBadLink
	}
	if s.store.Now().Unix() > pending.Expires {
		return statuspages.Page{}, Spec{}, errBadLink
	}
	page, err := s.pages.Get(ctx, statuspages.Visitor(pending.Workspace), pending.Page)
	return page, pending.Spec, err
}

// Confirm starts the subscription that a link stands for. A visitor's webhook reaches public addresses only.
func (s *Service) Confirm(ctx context.Context, token string) (page statuspages.Page, added Subscriber, err error) {
	page, spec, err := s.Invitation(ctx, token)
	if err != nil {
		return page, added, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		operator, err := tx.LockWorkspace(ctx, page.WorkspaceID)
		if err != nil {
			return fmt.Errorf("lock workspace %s: %w", page.WorkspaceID, err)
		}
		if err := checkQuota(ctx, tx, &page, operator); err != nil {
			return err
		}
		added, err = s.insert(ctx, tx, &page, spec, false)
		return err
	})
	return page, added, err
}

func (s *Service) unsubscribeURL(row db.Subscriber) string {
	ids := slices.Concat(row.WorkspaceID[:], row.PageID[:], row.ID[:])
	return s.pages.URL + UnsubscribePath + base64.RawURLEncoding.EncodeToString(append(ids, s.box.Sign("unsubscribe", ids)...))
}

// Subscription is the page and the subscriber that an unsubscribe link names.
func (s *Service) Subscription(ctx context.Context, token string) (page statuspages.Page, id uuid.UUID, err error) {
	const size = len(uuid.Nil)
	raw, _ := base64.RawURLEncoding.DecodeString(token)
	if len(raw) < 3*size || !s.box.Verify("unsubscribe", raw[:3*size], raw[3*size:]) {
		return page, id, fault.NotFound("subscription")
	}
	page, err = s.pages.Get(ctx, statuspages.Visitor(uuid.UUID(raw)), uuid.UUID(raw[size:]))
	return page, uuid.UUID(raw[2*size:]), err
}

// Unsubscribe ends the subscription that a link names. Doing it twice is not an error.
func (s *Service) Unsubscribe(ctx context.Context, token string) (statuspages.Page, error) {
	page, id, err := s.Subscription(ctx, token)
	if err != nil {
		return page, err
	}
	if _, err := s.store.DeleteSubscriber(ctx, page.WorkspaceID, page.ID, id); err != nil {
		return page, fmt.Errorf("delete subscriber %s: %w", id, err)
	}
	return page, nil
}
