// Package subscribers stores the subscribers of status pages, and sends them updates by email or webhook.
package subscribers

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
	"stillup/internal/netguard"
	"stillup/internal/service/limits"
	"stillup/internal/service/statuspages"
)

// Limits of a page's subscribers.
const (
	// MaxChoice keeps a confirmation link short enough for every email client.
	MaxChoice = 100
)

// Service is every operation on subscribers.
type Service struct {
	store           *db.Store
	box             *secret.Box
	email           *email.Sender
	pages           *statuspages.Service
	public, private *channel.Sender
}

// New returns the service.
func New(store *db.Store, box *secret.Box, guard *netguard.Guard, emailSender *email.Sender, pages *statuspages.Service) *Service {
	now := func() time.Time { return store.Now() }
	return &Service{
		store:   store,
		box:     box,
		email:   emailSender,
		pages:   pages,
		public:  channel.NewSender(guard, netguard.Public, emailSender, now),
		private: channel.NewSender(guard, netguard.Private, emailSender, now),
	}
}

// Spec says where a subscriber's updates go.
type Spec struct {
	Email      string      `json:"email,omitempty" doc:"The address that receives updates by email, once its owner has confirmed it."`
	WebhookURL string      `json:"webhook_url,omitempty" doc:"The URL that receives updates as signed JSON, instead of the email address."`
	Components []uuid.UUID `json:"components,omitempty" format:"uuid" doc:"Limits updates to these components. The default is all components."`
}

// Subscriber is a stored subscriber.
type Subscriber struct {
	ID            uuid.UUID   `json:"id,omitzero" required:"false" doc:"Omitted until the address is confirmed."`
	Email         string      `json:"email,omitempty"`
	WebhookHost   string      `json:"webhook_host,omitempty" doc:"The host of the webhook. The rest of the URL is not shown, because it may be a secret."`
	SigningSecret string      `json:"signing_secret,omitempty" doc:"The secret is shown only once, when a webhook is added."`
	Components    []uuid.UUID `json:"components"`
	Confirmed     bool        `json:"confirmed"`
	LastError     string      `json:"last_error,omitempty" doc:"The reason why the last webhook request failed."`
	CreatedAt     time.Time   `json:"created_at"`
}

func (spec *Spec) normalize(page *statuspages.Page, needsEmail bool) error {
	var bad fault.Fields
	if spec.Email != "" || needsEmail || spec.WebhookURL == "" {
		var err error
		spec.Email, err = emailaddr.Parse("email", spec.Email)
		bad.Merge("", err)
	}
	if spec.WebhookURL != "" {
		hook := channel.Webhook{URL: spec.WebhookURL}
		if refusal := fault.As(hook.Normalize()); refusal != nil {
			bad.Add("webhook_url", "%s", refusal.Fields.Cause("url"))
		}
		spec.WebhookURL = hook.URL
	}
	if len(spec.Components) > MaxChoice {
		bad.Add("components", "must be at most %d; choose none to be notified about all of them", MaxChoice)
	} else if !page.Has(spec.Components) {
		bad.Add("components", "must be among this page's components")
	}
	return bad.Err()
}

// Add subscribes a webhook at once, and asks an email address to confirm.
func (s *Service) Add(ctx context.Context, who actor.Actor, pageID uuid.UUID, spec Spec) (added Subscriber, err error) {
	if spec.WebhookURL != "" {
		err = s.store.InTx(ctx, func(tx *db.Tx) error {
			added, err = s.AddIn(ctx, tx, who, pageID, spec)
			return err
		})
		return added, err
	}
	if err := who.Require(actor.Member); err != nil {
		return added, err
	}
	page, err := s.pages.Get(ctx, who, pageID)
	if err != nil {
		return added, err
	}
	if err := s.invite(ctx, &page, &spec); err != nil {
		return added, err
	}
	return Subscriber{Email: spec.Email, Components: db.Array(spec.Components), CreatedAt: s.store.Now().UTC()}, nil
}

// AddIn subscribes without asking, as part of a larger transaction. Only the operator may do that to an email address.
func (s *Service) AddIn(ctx context.Context, tx *db.Tx, who actor.Actor, pageID uuid.UUID, spec Spec) (Subscriber, error) {
	page, err := s.pages.Locked(ctx, tx, who, pageID)
	if err != nil {
		return Subscriber{}, err
	}
	if spec.WebhookURL == "" && !who.Operator {
		return Subscriber{}, fault.Forbidden("an email address must confirm its subscription")
	}
	if err := spec.normalize(&page, false); err != nil {
		return Subscriber{}, err
	}
	if err := checkQuota(ctx, tx, &page, who.Operator); err != nil {
		return Subscriber{}, err
	}
	return s.insert(ctx, tx, &page, spec, who.Operator)
}

func checkQuota(ctx context.Context, tx *db.Tx, page *statuspages.Page, operator bool) error {
	if operator {
		return nil
	}
	quotas, err := limits.QuotasOf(ctx, tx.Queries, page.WorkspaceID)
	if err != nil {
		return err
	}
	count, err := tx.CountWorkspaceSubscribers(ctx, page.WorkspaceID)
	if err != nil {
		return fmt.Errorf("count the subscribers of workspace %s: %w", page.WorkspaceID, err)
	}
	if int(count) >= quotas.Subscribers {
		return fault.Conflict("this workspace's pages can have at most %s", text.Count(quotas.Subscribers, "subscriber"))
	}
	return nil
}

func (s *Service) insert(ctx context.Context, tx *db.Tx, page *statuspages.Page, spec Spec, trusted bool) (added Subscriber, err error) {
	hook := channel.Webhook{URL: spec.WebhookURL}
	sealed := []byte{}
	if hook.URL != "" {
		if err := hook.Normalize(); err != nil {
			return added, err
		}
		sealed, err = s.box.SealJSON(hook)
		if err != nil {
			return added, fmt.Errorf("encrypt the subscriber's webhook: %w", err)
		}
	}
	row, err := tx.SaveSubscriber(ctx, db.SaveSubscriberParams{
		ID:           db.NewID(),
		WorkspaceID:  page.WorkspaceID,
		PageID:       page.ID,
		Fingerprint:  s.box.Sign("subscriber", []byte(spec.Email+" "+hook.URL)),
		Email:        spec.Email,
		Webhook:      sealed,
		ComponentIds: db.Array(spec.Components),
		Trusted:      trusted,
		CreatedAt:    tx.Now,
	})
	if err != nil {
		return added, fmt.Errorf("save a subscriber of status page %s: %w", page.ID, err)
	}
	added = s.subscriberOf(row)
	added.SigningSecret = hook.Secret
	return added, nil
}

func (s *Service) subscriberOf(row db.Subscriber) Subscriber {
	out := Subscriber{
		ID:         row.ID,
		Email:      row.Email,
		Components: row.ComponentIds,
		Confirmed:  true,
		LastError:  row.LastError,
		CreatedAt:  row.CreatedAt.UTC(),
	}
	if len(row.Webhook) > 0 {
		out.WebhookHost = s.webhookHost(row.Webhook)
	}
	return out
}

// webhookHost is empty for a webhook that cannot be read, so that its subscriber can still be listed and removed.
func (s *Service) webhookHost(sealed []byte) string {
	var hook channel.Webhook
	if err := s.box.OpenJSON(sealed, &hook); err != nil {
		return ""
	}
	parsed, err := url.Parse(hook.URL)
	if err != nil {
		return ""
	}
	return parsed.Host
}

// List returns a page's subscribers, oldest first.
func (s *Service) List(ctx context.Context, who actor.Actor, pageID uuid.UUID, paging db.Paging) (list db.Page[Subscriber], err error) {
	after, err := paging.LastID()
	if err != nil {
		return list, err
	}
	if _, err := s.pages.Get(ctx, who, pageID); err != nil {
		return list, err
	}
	rows, err := s.store.FindSubscribers(ctx, db.FindSubscribersParams{
		WorkspaceID: who.WorkspaceID,
		PageID:      pageID,
		After:       db.OrZero(after),
		RowLimit:    paging.Rows(),
	})
	if err != nil {
		return list, fmt.Errorf("read the subscribers of status page %s: %w", pageID, err)
	}
	found := make([]Subscriber, len(rows))
	for i, row := range rows {
		found[i] = s.subscriberOf(row)
	}
	return db.PageOf(paging, found, func(s Subscriber) uuid.UUID { return s.ID }), nil
}

// Count is how many subscribers a page has.
func (s *Service) Count(ctx context.Context, who actor.Actor, pageID uuid.UUID) (int, error) {
	count, err := s.store.CountSubscribers(ctx, who.WorkspaceID, pageID)
	if err != nil {
		return 0, fmt.Errorf("count the subscribers of status page %s: %w", pageID, err)
	}
	return int(count), nil
}

// Remove ends a subscription.
func (s *Service) Remove(ctx context.Context, who actor.Actor, pageID, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	removed, err := s.store.DeleteSubscriber(ctx, who.WorkspaceID, pageID, id)
	if err != nil {
		return fmt.Errorf("delete subscriber %s: %w", id, err)
	}
	if removed == 0 {
		return fault.NotFound("subscriber")
	}
	return nil
}
