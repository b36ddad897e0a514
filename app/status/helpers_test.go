package status_test

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"github.com/google/uuid"

	"stillup/app"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/accounts"
	"stillup/internal/service/statuspages"
	"stillup/internal/testenv"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// site is a server on a rig, with an owner who can sign in.
type site struct {
	*rig.Rig
	server *app.Server
	url    string
	api    instance.Client
	client *http.Client
}

func newSite(t *testing.T, settings ...string) *site {
	listener := rig.Must(net.Listen("tcp", "127.0.0.1:0"))
	client := &http.Client{Jar: rig.Must(cookiejar.New(nil)), Transport: &http.Transport{DisableKeepAlives: true}}
	s := &site{url: "http://" + listener.Addr().String(), client: client}
	s.Rig = rig.New(t, append(settings, "STILLUP_URL="+s.url)...)
	rig.Must(s.Store.Pool.Exec(t.Context(), "DELETE FROM workspaces"))
	rig.Must(s.Accounts.Bootstrap(t.Context(), accounts.Admin{Email: instance.Email, Password: instance.Password, APIKey: instance.APIKey}))
	s.Who = rig.Must(s.Accounts.Authenticate(t.Context(), instance.APIKey))
	s.api = instance.Client{T: t, URL: s.url, Key: instance.APIKey}
	s.server = app.New(s.Config, s.Services)
	go func() { _ = s.server.Listen(listener) }()
	t.Cleanup(func() { _ = s.server.Shutdown(context.Background()) })
	return s
}

// rarely lets a test advance the clock a long way without the monitor's results becoming stale.
func rarely(m *monitor.Spec) { m.IntervalSeconds = monitor.MaxIntervalSeconds }

// listen lets the changes of monitors reach the pages.
func (s *site) listen() { go s.Store.Changes.Run(s.T.Context()) }

func (s *site) page(spec statuspage.Spec, monitors ...uuid.UUID) statuspages.Page {
	spec.Slug = "acme"
	spec.Title = "Acme"
	spec.Monitors = monitors
	return rig.Must(s.StatusPages.Create(s.T.Context(), s.Who, spec))
}

func (s *site) edit(page statuspages.Page, patch string) {
	s.T.Helper()
	s.api.Call("PATCH", "/v1/status-pages/"+page.ID.String(), patch, new(struct{}))
}

type response struct {
	*http.Response
	t    testing.TB
	body string
}

// send takes the names and values of headers in turn.
func (s *site) send(method, path, body string, headers ...string) response {
	s.T.Helper()
	request := rig.Must(http.NewRequest(method, s.url+strings.TrimPrefix(path, s.url), strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	received, err := s.client.Do(request)
	s.Check(err)
	defer received.Body.Close()
	if received.Header.Get("Content-Type") == "text/event-stream" {
		return response{Response: received, t: s.T}
	}
	return response{Response: received, t: s.T, body: string(rig.Must(io.ReadAll(received.Body)))}
}

func (s *site) get(path string, headers ...string) response {
	s.T.Helper()
	return s.send("GET", path, "", headers...)
}

func (r response) is(status int, texts ...string) response {
	r.t.Helper()
	if r.StatusCode != status {
		r.t.Fatalf("%s: status %d, want %d\n%.500s", r.Request.URL, r.StatusCode, status, r.body)
	}
	for _, text := range texts {
		if !strings.Contains(r.body, text) {
			r.t.Fatalf("%s does not say %q\n%.3000s", r.Request.URL, text, r.body)
		}
	}
	return r
}

func (r response) lacks(texts ...string) {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(r.body, text) {
			r.t.Fatalf("%s says %q", r.Request.URL, text)
		}
	}
}

// queued takes the jobs of a kind out of the queue, as a worker would.
func queued[Task interface{ Kind() string }](s *site) (tasks []Task) {
	var task Task
	const take = "WITH taken AS (DELETE FROM river_job WHERE kind = $1 RETURNING id, args) SELECT args FROM taken ORDER BY id"
	rows := rig.Must(s.Store.Pool.Query(s.T.Context(), take, task.Kind()))
	defer rows.Close()
	for rows.Next() {
		var task Task
		var raw []byte
		s.Check(rows.Scan(&raw))
		s.Check(json.Unmarshal(raw, &task))
		tasks = append(tasks, task)
	}
	return tasks
}

// everyPath lists the paths of a page that reveal something about it.
var everyPath = []string{
	"", "/history", "/?day=2027-01-15", "/subscribe", "/widget", "/events", "/history.atom", "/history.rss", "/maintenance.ics", "/badge.svg", "/badge.json",
	"/api/v2/summary.json", "/api/v2/status.json", "/api/v2/components.json", "/api/v2/incidents.json", "/api/v2/incidents/unresolved.json",
	"/api/v2/scheduled-maintenances.json", "/api/v2/scheduled-maintenances/upcoming.json", "/api/v2/scheduled-maintenances/active.json",
}
