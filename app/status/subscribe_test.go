package status_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/email"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

func siteWithEmail(t *testing.T) (*site, statuspages.Page) {
	s := newSite(t, "SMTP_URL="+inbox.StartEmail(t).URL)
	return s, s.page(statuspage.Spec{Components: []statuspage.Component{{Name: "API"}, {Name: "Shop"}}})
}

func (s *site) emails() (emails []email.Email) {
	for _, task := range queued[email.Task](s) {
		emails = append(emails, rig.Must(s.Email.Open(task)))
	}
	return emails
}

// report publishes an incident and queues its notifications.
func (s *site) report(page statuspages.Page, components ...uuid.UUID) {
	ctx := s.T.Context()
	rig.Must(s.StatusPages.CreateIncident(ctx, s.Who, page.ID, statuspage.IncidentSpec{
		Title:      "Slow",
		Components: components,
		Updates:    []statuspage.IncidentUpdate{{Body: "We *look*."}},
	}, statuspages.NotifySubscribers))
	for all := queued[statuspage.Update](s); len(all) > 0; all = queued[statuspage.Update](s) {
		for _, update := range all {
			s.Check(s.Store.InTx(ctx, func(tx *db.Tx) error { return s.Subscribers.FanOut(ctx, tx, update) }))
		}
	}
}

func (s *site) wantEmails(count int) []email.Email {
	s.T.Helper()
	emails := s.emails()
	if len(emails) != count {
		s.T.Fatalf("got %d emails, want %d", len(emails), count)
	}
	return emails
}

func TestASubscriberConfirmsChoosesComponentsAndUnsubscribes(t *testing.T) {
	s, page := siteWithEmail(t)
	api := page.Components[0].ID
	shop := page.Components[1].ID
	s.send("POST", "/status/acme/subscribe", "email=+Reader@Example.test&components="+api.String()).is(200, "Check your inbox")
	link := s.wantEmails(1)[0].Links[0].URL
	s.get(link).is(200, "reader@example.test")
	s.report(page, api)
	s.wantEmails(0)

	s.send("POST", link, "").is(200, "You are subscribed")
	s.report(page, shop)
	s.wantEmails(0)
	s.report(page, api)
	message := s.wantEmails(1)[0]
	if message.To != "reader@example.test" || message.Subject != "[Acme] Incident: Slow" || message.Paragraphs[0] != "We look." {
		t.Errorf("got %+v", message)
	}
	s.send("POST", message.UnsubscribeURL, "List-Unsubscribe=One-Click").is(200, "unsubscribed")
	s.report(page)
	s.wantEmails(0)
	s.Advance(49 * time.Hour)
	s.send("POST", link, "").is(422, "expired")
}

func TestTheFormCannotFloodAnAddress(t *testing.T) {
	s, _ := siteWithEmail(t)
	for n := range 10 {
		s.send("POST", "/status/acme/subscribe", fmt.Sprintf("email=rea.der%%2B%d@example.test", n))
	}
	s.send("POST", "/status/acme/subscribe", "email=reader@example.test").is(429, "reader@example.test")
	s.wantEmails(3)
}

func TestAMailingReachesEachSubscriberOnceOnTheBulkQueue(t *testing.T) {
	s, page := siteWithEmail(t)
	rig.Must(s.Store.Pool.Exec(t.Context(), `INSERT INTO subscribers SELECT gen_random_uuid(), $1, $2, n::text::bytea, n || '@example.test', '', '{}', false, '', now()
		FROM generate_series(1, 1100) n`, s.Who.WorkspaceID, page.ID))
	s.report(page)
	if depths := rig.Must(s.Store.QueueDepths(t.Context())); len(depths) != 1 || depths[db.QueueBulk] != 1100 {
		t.Errorf("the queues hold %v", depths)
	}
	reached := map[string]bool{}
	for _, message := range s.emails() {
		reached[message.To] = true
	}
	if len(reached) != 1100 {
		t.Errorf("reached %d", len(reached))
	}
}

func TestOnlyTheOperatorsOwnWebhooksReachPrivateAddresses(t *testing.T) {
	s, page := siteWithEmail(t)
	own := inbox.StartHooks(t)
	visitors := inbox.StartHooks(t)
	s.api.Create("/v1/status-pages/"+page.ID.String()+"/subscribers", `{"webhook_url": %q}`, own.URL)
	s.send("POST", "/status/acme/subscribe", "email=reader@example.test&webhook_url="+visitors.URL).is(200)
	s.send("POST", s.wantEmails(1)[0].Links[0].URL, "").is(200, "whsec_")
	s.report(page)
	for _, task := range queued[subscribers.WebhookTask](s) {
		s.Check(s.Subscribers.Deliver(t.Context(), task))
	}
	if got := own.All(); len(got) != 1 || got[0].Type != statuspage.IncidentOpened || !strings.HasPrefix(got[0].Header.Get("Webhook-Signature"),
		"v1,") {
		t.Errorf("the operator's webhook got %+v", got)
	}
	if list := rig.Must(s.Subscribers.List(t.Context(), s.Who, page.ID, db.Paging{})); len(visitors.All()) > 0 || list.Items[1].LastError == "" {
		t.Errorf("a visitor's webhook was not refused: %+v", list.Items[1])
	}
}
