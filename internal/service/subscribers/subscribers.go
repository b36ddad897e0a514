// Package subscribers is who hears of a status page's news, and the telling.
package subscribers

import (
	"context"
	"net/url"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/netguard"
	"stillup/internal/service/limits"
	"stillup/internal/service/statuspages"
)

// Limits of a page's subscribers.
const (
	// MaxChoice keeps a confirmation link short enough for every mail client.
	MaxChoice = 100
)

// Service is the operations.
type Service struct {
	store           *db.Store
	box             *secret.Box
	mail            *email.Sender
	pages           *statuspages.Service
	public, private *channel.Sender
}

// New returns the operations.
func New(store *db.Store, box *secret.Box, guard *netguard.Guard, mailer *email.Sender, pages *statuspages.Service) *Service {
	now := func() time.Time { return store.Now() }
	return &Service{
		store:   store,
		box:     box,
		mail:    mailer,
		pages:   pages,
		public:  channel.NewSender(guard, netguard.Public, mailer, now),
		private: channel.NewSender(guard, netguard.Private, mailer, now),
	}
}

// Spec says where a subscriber's news goes.
type Spec struct {
	Email      string      `json:"email,omitempty" doc:"Gets the news by mail, once its owner confirms."`
	WebhookURL string      `json:"webhook_url,omitempty" doc:"Gets the news as signed JSON, instead of the mail address."`
	Components []uuid.UUID `json:"components,omitempty" format:"uuid" doc:"Only news of these components; all unless set."`
}

// Subscriber is a stored subscriber.
type Subscriber struct {
	ID            uuid.UUID   `json:"id,omitzero" required:"false" doc:"Missing while the address has not confirmed."`
	Email         string      `json:"email,omitempty"`
	WebhookHost   string      `json:"webhook_host,omitempty" doc:"The rest of the URL may be a secret."`
	SigningSecret string      `json:"signing_secret,omitempty" doc:"Shown once, when a webhook is added."`
	Components    []uuid.UUID `json:"components"`
	Confirmed     bool        `json:"confirmed"`
	LastError     string      `json:"last_error,omitempty" doc:"Why the last webhook did not arrive."`
	CreatedAt     time.Time   `json:"created_at"`
}

func (spec *Spec) normalize(page *statuspages.Page, needsEmail bool) error {
	var bad fault.Fields
	if spec.Email != "" || needsEmail || spec.WebhookURL == "" {
		var err error
		spec.Email, err = email.ParseAddress("email", spec.Email)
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
		bad.Add("components", "must be at most %d; choose none to hear of all", MaxChoice)
	} else if !page.Has(spec.Components) {
		bad.Add("components", "must be among this page's components")
	}
	return bad.Err()
}

// Add subscribes a webhook at once, and asks a mail address to confirm.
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
	if err == nil {
		err = s.invite(ctx, &page, &spec)
	}
	return Subscriber{Email: spec.Email, Components: db.Array(spec.Components), CreatedAt: s.store.Now().UTC()}, err
}

// AddIn subscribes without asking, as part of a larger change. Only the operator may do that to a mail address.
func (s *Service) AddIn(ctx context.Context, tx *db.Tx, who actor.Actor, pageID uuid.UUID, spec Spec) (Subscriber, error) {
	page, err := s.pages.Locked(ctx, tx, who, pageID)
	if err != nil {
		return Subscriber{}, err
	}
	if spec.WebhookURL == "" && !who.Operator {
		return Subscriber{}, fault.Forbidden("a mail address must confirm its subscription")
	}
	if err := spec.normalize(&page, false); err != nil {
		return Subscriber{}, err
	}
	if err := roomFor(ctx, tx, &page, who.Operator); err != nil {
		return Subscriber{}, err
	}
	return s.insert(ctx, tx, &page, spec, who.Operator)
}

func roomFor(ctx context.Context, tx *db.Tx, page *statuspages.Page, operator bool) error {
	if operator {
		return nil
	}
	quotas, err := limits.QuotasOf(ctx, tx.Queries, page.WorkspaceID)
	if err != nil {
		return err
	}
	count, err := tx.CountWorkspaceSubscribers(ctx, page.WorkspaceID)
	if err == nil && int(count) >= quotas.Subscribers {
		return fault.Conflict("this workspace's pages have the most subscribers that they may have, %d", quotas.Subscribers)
	}
	return err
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
			return added, err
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
	added = s.subscriberOf(row)
	added.SigningSecret = hook.Secret
	return added, err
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
	var hook channel.Webhook
	if len(row.Webhook) > 0 && s.box.OpenJSON(row.Webhook, &hook) == nil {
		if u, err := url.Parse(hook.URL); err == nil {
			out.WebhookHost = u.Host
		}
	}
	return out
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
	found := make([]Subscriber, len(rows))
	for i, row := range rows {
		found[i] = s.subscriberOf(row)
	}
	return db.PageOf(paging, found, func(s Subscriber) uuid.UUID { return s.ID }), err
}

// Count is how many subscribers a page has.
func (s *Service) Count(ctx context.Context, who actor.Actor, pageID uuid.UUID) (int, error) {
	count, err := s.store.CountSubscribers(ctx, who.WorkspaceID, pageID)
	return int(count), err
}

// Remove ends a subscription.
func (s *Service) Remove(ctx context.Context, who actor.Actor, pageID, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	removed, err := s.store.DeleteSubscriber(ctx, who.WorkspaceID, pageID, id)
	if err == nil && removed == 0 {
		return fault.NotFound("subscriber")
	}
	return err
}
