package app

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/email"
	"stillup/internal/lib/text"
	"stillup/internal/testenv"
	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/inbox"
)

// notPages are the open routes that never respond with an HTML page.
var notPages = regexp.MustCompile(`^/(health|favicon.ico|static/|v1/|api/|ping/|agent/|badge/|b/|calendars/|status-domains/|login/oidc)`)

// tour is a workspace with one of everything, and the emails that it has sent.
type tour struct {
	*team
	inbox *inbox.Email
	// addresses are those of the routes that need more than ids, or that show more than one page.
	addresses map[string][]string
}

func newTour(t *testing.T) *tour {
	w := &tour{inbox: inbox.StartEmail(t)}
	w.team = newTeam(startWith(t, testenv.Metrics(t), map[string]string{"SMTP_URL": w.inbox.URL}), "zebra")
	ctx := t.Context()
	hooks := inbox.StartHooks(t)
	guest := w.visitor()
	change := func(method, path, body string) {
		if r := w.writer().call(method, w.fill(path), w.fill(body)); denied(r) {
			t.Fatalf("%s: %s", path, r.body)
		}
	}
	change(http.MethodPatch, "/v1/channels/{channels}", `{"config": {"url": "`+hooks.URL+`"}}`)
	must(0, w.services.Notifier.Deliver(ctx, ctx, uuid.MustParse(w.ids["channels"])))
	change(http.MethodPatch, "/v1/status-pages/{status-pages}", `{"access": "public"}`)
	change(http.MethodPost, "/v1/status-pages", `{"slug": "locked", "title": "Locked", "access": "password", "password": "open sesame"}`)
	change(http.MethodPost, "/v1/status-pages/{status-pages}/subscribers", `{"webhook_url": "`+hooks.URL+`"}`)
	guest.get("/forgot")
	guest.post("/forgot", "email", "owner@zebra.test")
	guest.post("/status/zebra/subscribe", "email", "reader@example.test")
	w.callers[0].browser.post("/settings/members", "email", "guest@example.test", "role", string(actor.Member))
	w.sendQueuedEmails()

	var running uuid.UUID
	must(0, w.services.Store.Pool.QueryRow(ctx, `INSERT INTO import_uploads (id, workspace_id, file_name, format, notes, items, done, created_at, started_at)
		VALUES (gen_random_uuid(), $1, 'kuma.db', 'Uptime Kuma', '{}', 1200, 500, now(), now()) RETURNING id`, w.id).Scan(&running))
	ids := slices.Concat(w.id[:], w.idOf("status-pages"), w.idOf("subscribers"))
	unsubscribeToken := base64.RawURLEncoding.EncodeToString(append(ids, w.services.Box.Sign("unsubscribe", ids)...))
	w.addresses = map[string][]string{
		"/reset":                        {w.emailedLink("Reset your password"), "/reset?token=spent"},
		"/verify":                       {w.emailedLink("Confirm your address")},
		"/join":                         {w.emailedLink("You are invited")},
		"/subscriptions/confirm/:token": {w.emailedLink("Confirm your subscription")},
		"/subscriptions/end/:token":     {"/subscriptions/end/" + unsubscribeToken},
		"/ack/:token":                   {strings.TrimPrefix(gjson.GetBytes(hooks.All()[0].Body, "data.acknowledge_url").Str, w.url)},
		"/status/*": {
			"/status/zebra", "/status/zebra/history", "/status/zebra/subscribe", "/status/zebra/widget",
			"/status/zebra/incidents/{status-pages/incidents}", "/status/locked", "/status/none",
		},
		"/monitors/:id":         {"/monitors/{monitors}", "/monitors/{checks}", "/monitors/none"},
		"/monitors/new":         {"/monitors/new", "/monitors/new?type=heartbeat"},
		"/imports/:id":          {"/imports/{imports}", "/imports/" + running.String()},
		"/search":               {"/search?q=zebra"},
		"/status-pages/publish": {"/status-pages/publish?incident={incidents}"},
	}
	return w
}

func (w *tour) idOf(name string) []byte {
	id := uuid.MustParse(w.ids[name])
	return id[:]
}

// sendQueuedEmails does the worker's part.
func (w *tour) sendQueuedEmails() {
	ctx := w.t.Context()
	rows := must(w.services.Store.Pool.Query(ctx, "DELETE FROM river_job WHERE kind = 'mail' RETURNING args::text"))
	for rows.Next() {
		var task email.Task
		must(0, json.Unmarshal(rows.RawValues()[0], &task))
		must(0, w.services.Email.Send(ctx, must(w.services.Email.Open(task))))
	}
}

func (w *tour) emailedLink(subject string) string {
	return regexp.MustCompile(regexp.QuoteMeta(w.url) + `(/\S+)`).FindStringSubmatch(w.inbox.Await(subject).Text)[1]
}

// pages are the addresses at which the open routes, or else the signed-in ones, show a page.
func (w *tour) pages(t *testing.T, open bool, as caller) (pages []string) {
	for _, route := range w.Fiber.GetRoutes(true) {
		c, _ := classOf(route.Method + " " + route.Path)
		notAPage := route.Method != http.MethodGet || c.key || open && notPages.MatchString(route.Path)
		if notAPage || c.open != open {
			continue
		}
		if given := w.addresses[route.Path]; given != nil {
			first := as.call(http.MethodGet, w.fill(given[0]), "")
			if denied(first) {
				t.Errorf("%s responds with %d", first.path, first.status)
			}
			pages = append(pages, given...)
			continue
		}
		address := route.Path
		if !open {
			address = attemptAt(t, route.Method, route.Path, c).path
		}
		r := as.call(http.MethodGet, w.fill(address), "")
		switch {
		case denied(r) && !strings.Contains(route.Path, "/pings/"):
			t.Errorf("%s responds with %d: give it an address in newTour, or add it to notPages", route.Path, r.status)
		case strings.HasPrefix(strings.ToLower(r.body), "<!doctype html>"):
			pages = append(pages, address)
		}
	}
	return pages
}

var notInAFileName = regexp.MustCompile(`[^a-z0-9]+`)

func TestEveryPageIsAccessibleAndLogsNoConsoleErrors(t *testing.T) {
	w := newTour(t)
	b := browser.New(t, w.url)
	visit := func(pages []string, atLeast int) {
		if len(pages) < atLeast {
			t.Errorf("the walk found only %v", pages)
		}
		for _, page := range pages {
			b.Open(w.fill(page))
			b.Inspect(text.CutBytes(notInAFileName.ReplaceAllString("page"+page, "-"), 70))
		}
	}
	visit(w.pages(t, true, caller{browser: w.visitor()}), 15)
	b.SignIn("owner@zebra.test", testPassword)
	visit(w.pages(t, false, w.callers[0]), 50)
}

func TestEveryKindOfEmailIsAccessible(t *testing.T) {
	w := newTour(t)
	w.sendOtherEmails()
	subjects := []string{
		"Confirm your address",
		"Reset your password",
		"You are invited",
		"Confirm your subscription",
		"is down",
		"[zebra]",
		"uptime",
	}
	emails := httptest.NewServer(http.HandlerFunc(func(to http.ResponseWriter, r *http.Request) {
		if i, err := strconv.Atoi(path.Base(r.URL.Path)); err == nil {
			fmt.Fprint(to, w.inbox.Await(subjects[i]).HTML)
		}
	}))
	defer emails.Close()
	b := browser.New(t, emails.URL)
	for i, subject := range subjects {
		w.inbox.Await(subject)
		b.Open("/" + strconv.Itoa(i))
		b.Inspect("email-" + strconv.Itoa(i))
	}
}

// sendOtherEmails sends an alert, a status page update and a report.
func (w *tour) sendOtherEmails() {
	ctx := w.t.Context()
	s := w.services
	w.writer().call(http.MethodPost, "/v1/channels",
		`{"type": "email", "all_monitors": true, "config": {"to": "owner@zebra.test"}}`).is(http.StatusCreated)
	w.mark = "shop"
	w.breakMonitor()
	for _, id := range must(s.Store.ChannelsWithDueDeliveries(ctx, s.Store.Now())) {
		must(0, s.Notifier.Deliver(ctx, ctx, id))
	}
	w.visitor().post(w.emailedLink("Confirm your subscription")).is(http.StatusOK)
	update := statuspage.Update{}
	w.writer().call(http.MethodPost, w.fill("/v1/status-pages/{status-pages}/incidents"),
		`{"title": "Payments fail", "updates": [{"status": "investigating", "body": "Some cards are declined. We are looking into it."}]}`).is(http.StatusCreated)
	must(0, s.Store.Pool.QueryRow(ctx, "SELECT args FROM river_job WHERE kind = $1 ORDER BY id DESC LIMIT 1", update.Kind()).Scan(&update))
	must(0, s.Store.InTx(ctx, func(tx *db.Tx) error { return s.Subscribers.FanOut(ctx, tx, update) }))
	w.writer().call(http.MethodPatch, w.fill("/v1/reports/{reports}"),
		`{"mail": "weekly", "recipients": ["owner@zebra.test"], "objective": 99.9}`).is(http.StatusOK)
	must(s.Store.Pool.Exec(ctx, "UPDATE reports SET next_mail_at = now() - interval '1 hour'"))
	must(0, s.Reports.EmailDue(ctx))
	w.sendQueuedEmails()
}
