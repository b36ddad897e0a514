package app

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/accounts"
)

// caller is a session or an API key, or neither.
type caller struct {
	name string
	actor.Actor
	browser *visitor
	key     string
}

// team is a workspace with one of everything. Its mark is in every name.
type team struct {
	*instance
	mark    string
	id      uuid.UUID
	callers []caller
	ids     map[string]string
}

func (i *instance) session(v *visitor) accounts.Session {
	cookies := v.client.Jar.Cookies(must(url.Parse(i.url)))
	at := slices.IndexFunc(cookies, func(c *http.Cookie) bool { return c.Name == "stillup_session" })
	return must(i.services.Accounts.Session(i.t.Context(), cookies[at].Value))
}

func (i *instance) invite(by accounts.Session, role actor.Role) (token string) {
	link, _, err := i.services.Accounts.Invite(i.t.Context(), by, "", role)
	_, token, _ = strings.Cut(must(link, err), "=")
	return token
}

func (i *instance) keyOf(who actor.Actor, name string, readOnly bool) caller {
	key := must(i.services.Accounts.CreateKey(i.t.Context(), who, accounts.NewKey{Name: name, ReadOnly: readOnly}))
	return caller{name: name, Actor: must(i.services.Accounts.Authenticate(i.t.Context(), key)), browser: i.visitor(), key: key}
}

// newTeam's first caller is its owner, and its last a key that may write.
func newTeam(i *instance, mark string) *team {
	first := i.member("owner@" + mark + ".test")
	session := i.session(first)
	w := &team{instance: i, mark: mark, id: session.Actor.WorkspaceID, ids: map[string]string{}}
	w.callers = []caller{{name: mark + " owner", Actor: session.Actor, browser: first}}
	for _, role := range []actor.Role{actor.Admin, actor.Member, actor.Viewer} {
		v := i.visitor()
		v.get("/login")
		v.post("/join", "token", i.invite(session, role), "email", string(role)+"@"+mark+".test", "password", testPassword)
		w.callers = append(w.callers, caller{name: mark + " " + string(role), Actor: i.session(v).Actor, browser: v})
	}
	i.invite(session, actor.Viewer)
	w.callers = append(w.callers, i.keyOf(session.Actor, mark+" read key", true), i.keyOf(session.Actor, mark+" write key", false))
	w.find("people")
	for _, thing := range fixtures {
		r := w.writer().call(http.MethodPost, w.fill(thing.path), w.fill(thing.body)).is(http.StatusCreated)
		var made struct {
			ID      string
			PingURL string `json:"ping_url"`
		}
		must(0, json.Unmarshal([]byte(r.body), &made))
		w.ids[thing.name] = made.ID
		if made.PingURL != "" {
			w.ids["ping-token"] = path.Base(made.PingURL)
		}
	}
	w.breakMonitor()
	for name := range fixtureQueries {
		w.find(name)
	}
	return w
}

func (w *team) writer() caller { return w.callers[len(w.callers)-1] }

func (w *team) find(name string) {
	var id string
	if err := w.services.Store.Pool.QueryRow(w.t.Context(), fixtureQueries[name], w.id).Scan(&id); err != nil {
		w.t.Fatalf("no %s: %v", name, err)
	}
	w.ids[name] = id
}

func (w *team) breakMonitor() {
	ctx := w.t.Context()
	s := w.services
	must(0, s.Locations.Report(ctx, db.NewID(), "local", true))
	const spec = `{"name": "MARK down", "type": "http", "target": "SITE/down", "fail_threshold": 1, "channels": ["{channels}"]}`
	r := w.writer().call(http.MethodPost, "/v1/monitors", w.fill(spec))
	var made struct{ ID uuid.UUID }
	must(0, json.Unmarshal([]byte(r.body), &made))
	now := monitor.At(time.Now())
	result := monitor.Result{
		MonitorID:   made.ID,
		WorkspaceID: w.id,
		Version:     1,
		Run:         now,
		CheckedAt:   now,
		Location:    "local",
		Verdict:     monitor.Failed,
		Error:       w.mark,
	}
	must(0, s.Store.InTx(ctx, func(tx *db.Tx) error { return s.Evaluator.Results(ctx, tx, []monitor.Result{result}) }))
}

var placeholder = regexp.MustCompile(`\{[a-z/-]+\}`)

func (w *team) fill(text string) string {
	text = strings.NewReplacer("MARK", w.mark, "SITE", w.url, "SOON", time.Now().Add(time.Hour).Format(time.RFC3339)).Replace(text)
	return placeholder.ReplaceAllStringFunc(text, func(name string) string { return cmp.Or(w.ids[strings.Trim(name, "{}")], uuid.Max.String()) })
}

// rows returns every row of the workspace, without the values that change just from using it.
func (w *team) rows() string {
	var all strings.Builder
	query := "SELECT to_jsonb(t)::text FROM workspaces t WHERE id = $1"
	for _, table := range must(w.services.Store.WorkspaceTables(w.t.Context())) {
		if table.Name != "audit_entries" && table.Name != "ping_keys" {
			query += " UNION ALL SELECT (to_jsonb(t) - 'last_used_at' - 'last_seen_at')::text FROM " + table.Name + " t WHERE workspace_id = $1"
		}
	}
	rows := must(w.services.Store.Pool.Query(w.t.Context(), query+" ORDER BY 1", w.id))
	for rows.Next() {
		fmt.Fprintln(&all, must(rows.Values())[0])
	}
	return all.String()
}

// call follows no redirect. One to the sign-in page, or with a toast that reports a refusal, is marked Refused.
func (c caller) call(method, path, body string) response {
	v := c.browser
	isForm := !strings.HasPrefix(body, "{")
	if isForm {
		body += "&csrf=" + v.csrf
	}
	if method == http.MethodGet {
		body = ""
	}
	request := must(http.NewRequest(method, v.url+path, strings.NewReader(body)))
	request.Header = http.Header{"Authorization": {"Bearer " + c.key}, "X-Api-Key": {c.key}, "Content-Type": {"application/x-www-form-urlencoded"}}
	client := *v.client
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	received := must(client.Do(request)) //nolint:bodyclose // closed below; must hides it from the linter
	defer received.Body.Close()
	r := response{t: v.t, status: received.StatusCode, header: received.Header, path: path}
	if !strings.HasPrefix(r.header.Get("Content-Type"), "text/event-stream") {
		r.body = string(must(io.ReadAll(received.Body)))
	}
	refused := strings.HasPrefix(r.header.Get("Location"), "/login?")
	for _, cookie := range received.Cookies() {
		toast, _ := base64.RawURLEncoding.DecodeString(cookie.Value)
		refused = refused || strings.Contains(string(toast), `"failed":true`)
	}
	if refused {
		r.header.Set("Refused", "yes")
	}
	return r
}

// attempt is a route with a {name} for each id, and a body that it would take.
type attempt struct {
	class
	route, method, path, body string
}

func attemptAt(t *testing.T, method, route string, c class) attempt {
	a := attempt{class: c, route: method + " " + route, method: method, body: form}
	segments := strings.Split(route, "/")
	words := []string{}
	for i, segment := range segments {
		if !strings.HasPrefix(segment, ":") {
			words = append(words, segment)
			continue
		}
		name := cmp.Or(synonyms[words[len(words)-1]], words[len(words)-1])
		if name == "incidents" && slices.Contains(words, "status-pages") {
			name = "status-pages/incidents"
		}
		segments[i] = "{" + name + "}"
		if name == "pings" {
			segments[i] = "1"
		} else if segment == ":code" {
			segments[i] = "{ping-token}"
		} else if !hasFixture(name) {
			t.Errorf("%s: add one of %q to fixtures, fixtureQueries or synonyms in access_rules_test.go", a.route, name)
		}
	}
	a.path = strings.Join(segments, "/")
	if c.key {
		a.body = cmp.Or(validBodies[path.Base(route)], "{}")
		for _, thing := range fixtures {
			creates := method == http.MethodPost && a.path == thing.path
			updates := method == http.MethodPatch && a.path == thing.path+"/{"+thing.name+"}"
			if creates || updates {
				a.body = thing.body
			}
		}
	} else if path.Base(route) == "preview" {
		a.body = "title=x"
	} else if route == "/monitors/restore" || route == "/live" {
		a.path += "?ids={monitors}&monitor={monitors}"
	}
	return a
}

func hasFixture(name string) bool {
	return fixtureQueries[name] != "" || slices.ContainsFunc(fixtures, func(thing fixture) bool { return thing.name == name })
}

func attempts(t *testing.T, site *instance) (all []attempt) {
	for _, route := range site.Fiber.GetRoutes(true) {
		c, classed := classOf(route.Method + " " + route.Path)
		switch {
		case route.Method == http.MethodHead: // the handler of GET
		case !classed:
			t.Errorf("%s %s: say who may use it, with a line in accessRules in access_rules_test.go", route.Method, route.Path)
		case !c.open:
			all = append(all, attemptAt(t, route.Method, route.Path, c))
		}
	}
	return all
}

func (a attempt) admits(c caller) bool {
	return a.key == (c.key != "") && c.Role != "" && c.Can(a.least) && (c.Operator || !a.operator)
}

func TestEveryRouteAdmitsOnlyThoseItIsFor(t *testing.T) {
	site := newInstance(t)
	ours := newTeam(site, "zebra")
	theirs := newTeam(site, "other")
	all := attempts(t, site)
	stranger := caller{name: "a visitor", browser: site.visitor()}
	stranger.browser.get("/login")
	// phase fails if anything in our workspace changes.
	phase := func(name string, try func(*testing.T, attempt)) {
		t.Run(name, func(t *testing.T) {
			before := ours.rows()
			for _, a := range all {
				try(t, a)
				if a.method != http.MethodGet {
					if after := ours.rows(); after != before {
						before = after
						t.Errorf("%s changed the workspace", a.route)
					}
				}
			}
			if ours.rows() != before {
				t.Error("a GET changed the workspace")
			}
		})
	}
	phase("visitors and lesser roles are refused", func(t *testing.T, a attempt) {
		for _, c := range append(slices.Clone(ours.callers), stranger) {
			leaves := a.route == "POST /settings/members/:id/delete" && c.UserID.String() == ours.ids["people"]
			if a.admits(c) || leaves {
				continue
			}
			r := c.call(a.method, ours.fill(a.path), ours.fill(a.body))
			if !denied(r) || r.status >= 500 {
				t.Errorf("%s responds to %s with %d", a.route, c.name, r.status)
			}
		}
	})
	phase("each role can read what is for it", func(t *testing.T, a attempt) {
		for _, c := range ours.callers {
			viewerOnEditorPage := c.Role == actor.Viewer && forEditors.MatchString(a.route)
			if a.method != http.MethodGet || !a.admits(c) || viewerOnEditorPage {
				continue
			}
			r := c.call(a.method, ours.fill(a.path), "")
			wronglyDenied := denied(r) && !mayBeEmpty.MatchString(a.route)
			if wronglyDenied || r.status == 401 || r.status == 403 || r.status == 500 {
				t.Errorf("%s responds to %s with %d", a.route, c.name, r.status)
			}
		}
	})
	phase("another workspace reaches nothing of ours", func(t *testing.T, a attempt) { ours.tryFromOtherWorkspace(t, theirs, a) })
	for name, id := range ours.ids {
		if strings.Contains(theirs.rows(), id) {
			t.Errorf("the other workspace has come to hold one of our %s", name)
		}
	}
	// With ids that match nothing, a write passes the access checks without changing what later requests need.
	nothing := &team{instance: site, mark: "spare"}
	t.Run("the least role gets through to each write", func(t *testing.T) {
		for _, a := range all {
			for _, c := range slices.Backward(ours.callers) {
				if a.method == http.MethodGet || a.route == "POST /logout" || !a.admits(c) {
					continue
				}
				r := c.call(a.method, nothing.fill(a.path), nothing.fill(a.body))
				if r.status == 401 || r.status == 403 || r.status == 500 {
					t.Errorf("%s responds to %s with %d", a.route, c.name, r.status)
				}
				break
			}
		}
	})
}

// tryFromOtherWorkspace makes the other workspace's owner and key put each of our ids in turn into a request that is otherwise their own.
func (w *team) tryFromOtherWorkspace(t *testing.T, theirs *team, a attempt) {
	c := theirs.callers[0]
	if a.key {
		c = theirs.writer()
	}
	if a.route == "POST /logout" {
		return
	}
	check := func(how, path, body string, mustRefuse bool) {
		r := c.call(a.method, path, body)
		// A preview of a page that is not there is one of a new page.
		wronglyAllowed := mustRefuse && !denied(r) && !strings.HasSuffix(a.route, "/preview")
		if wronglyAllowed || r.status == 500 || strings.Contains(r.body, w.mark) {
			t.Errorf("%s %s responds with %d: %.200s", a.route, how, r.status, r.body)
		}
	}
	route, _, _ := strings.Cut(a.path, "?")
	inPath := placeholder.FindAllString(route, -1)
	// The body is theirs by its names, since a refusal may repeat it.
	borrowed := &team{instance: w.instance, mark: theirs.mark, ids: w.ids}
	check("with all our ids", w.fill(a.path), borrowed.fill(a.body), len(inPath) > 0 || a.operator)
	named := slices.Concat(inPath, placeholder.FindAllString(a.body, -1))
	if !a.key {
		// Their own fixtures must survive the test, so only editors get their path with our ids in the form.
		named = inPath
		if len(inPath) > 0 && slices.Contains([]string{"edit", "clone"}, path.Base(route)) {
			check("with our ids in the form", theirs.fill(a.path), borrowed.fill(a.body), false)
		}
	}
	for i, name := range named {
		if i < len(inPath)-1 && a.method != http.MethodGet {
			continue // their own last id could be acted on
		}
		borrowed.ids = maps.Clone(theirs.ids)
		borrowed.ids[strings.Trim(name, "{}")] = w.ids[strings.Trim(name, "{}")]
		check("with our "+name, borrowed.fill(a.path), borrowed.fill(a.body), true)
	}
}
