package app

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"stillup/db"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fields"
	"stillup/internal/service/monitors"
)

// Nothing listens here, and no worker runs to check it.
const idleTarget = "http://127.0.0.1:1/"

// addMonitor returns the path of the new monitor's page.
func (v *visitor) addMonitor(name string, more ...string) string {
	v.t.Helper()
	pairs := append([]string{"type", "http", "name", name}, more...)
	if !strings.Contains(strings.Join(more, " "), "target") {
		pairs = append(pairs, "target", idleTarget)
	}
	return v.post("/monitors/new", pairs...).is(http.StatusOK, "Monitor saved.").path
}

func (r response) find(pattern string) string {
	r.t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(r.body)
	if found == nil {
		r.t.Fatalf("%s has no %s", r.path, pattern)
	}
	return html.UnescapeString(found[1])
}

func idIn(path string) string { return path[strings.LastIndex(path, "/")+1:] }

func TestARefusedMonitorKeepsWhatWasTypedAndPointsAtTheCause(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	v.post("/monitors/new", "type", "http", "target", idleTarget, "name", "Kept", "fail_threshold", "999",
		"assertions.0.op", "equals", "assertions.4.source", "body", "assertions.4.op", "matches", "assertions.4.value", "(").
		is(http.StatusUnprocessableEntity, `value="Kept"`, `value="999"`,
			`id="field-fail_threshold-note"`, `class="error" id="field-assertions-0-value-note"`)
}

func TestADuplicateMonitorIsRefusedOnTheForm(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	v.addMonitor("Twin")
	v.post("/monitors/new", "type", "http", "name", "Twin", "target", idleTarget).
		is(http.StatusConflict, "already has exactly these settings", `value="Twin"`)
}

func TestASecretIsNeverShownYetSurvivesEditingAndCloning(t *testing.T) {
	target := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer hush-hush" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer target.Close()
	v := newInstance(t).member("owner@example.test")
	path := v.addMonitor("API", "target", target.URL, "http.bearer_token", "hush-hush")
	masked := []string{"type", "http", "target", target.URL, "http.bearer_token", fields.Hidden}
	for _, form := range []string{"/edit", "/clone"} {
		v.get(path+form).is(http.StatusOK, fields.Hidden).lacks("hush-hush")
		path = v.post(path+form, append(masked, "name", form)...).is(http.StatusOK, "Monitor saved.").path
		v.post(path+"/edit", append(masked, "run_test", "true")...).is(http.StatusOK, "Passed").lacks("hush-hush")
		v.post(path+form, "type", "http", "target", idleTarget, "http.bearer_token", fields.Hidden).
			is(http.StatusUnprocessableEntity, "must be typed again")
	}
}

func TestEditingLeavesAPausedMonitorPaused(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	path := v.addMonitor("Site")
	v.post(path + "/pause")
	v.post(path+"/edit", "type", "http", "target", idleTarget, "name", "Renamed").is(http.StatusOK, "Renamed", `data-state="paused"`)
}

func TestUndoBringsDeletedMonitorsBack(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	first := v.addMonitor("First one")
	second := v.addMonitor("Second one")
	deleted := v.post("/monitors/bulk", "action", "delete", "id", idIn(first), "id", idIn(second)).lacks("First one", "Second one")
	v.post(deleted.find(`action="(/monitors/restore[^"]+)"`)).is(http.StatusOK, "First one", "Second one")
}

func TestTheListIsFilteredAndPaged(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	var last string
	for i := range 51 {
		last = v.addMonitor(fmt.Sprintf("Site-%02d", i))
	}
	v.post("/monitors/bulk", "action", "tag", "tag", " Shop ", "id", idIn(last)).is(http.StatusOK, "Site-49", "page=2").lacks("Site-50")
	for _, query := range []string{"page=2", "tag=shop", "q=+SITE-5", "q=shop&bars=days"} {
		v.get("/monitors?"+query).is(http.StatusOK, "Site-50").lacks("Site-49")
	}
	v.get("/monitors?q=%00%ff&state=%00&page=99999999999999").is(http.StatusOK, "No monitor matches")
}

func TestNamesStayText(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	path := v.addMonitor(`"><b>bold`, "tags", `"><b>tag`)
	for _, page := range []string{"/monitors", path, path + "/edit", "/monitors/new"} {
		v.get(page).is(http.StatusOK, "&lt;b&gt;bold").lacks("<b>")
	}
}

func TestAnotherWorkspaceCanNeitherSeeNorChangeAnything(t *testing.T) {
	site := newInstance(t)
	owner := site.member("owner@example.test")
	other := site.member("other@example.test")
	monitor := owner.addMonitor("Private name")
	channel := owner.post("/channels/new", "type", "email", "name", "Private name", "config.to", "owner@example.test").is(http.StatusOK).path
	for _, path := range []string{monitor, monitor + "/edit", monitor + "/clone", monitor + "/results", channel, channel + "/edit"} {
		other.get(path).is(http.StatusNotFound)
	}
	for _, path := range []string{
		monitor + "/pause",
		monitor + "/check",
		monitor + "/delete",
		monitor + "/edit",
		channel + "/test",
		channel + "/delete",
	} {
		other.post(path).is(http.StatusNotFound)
	}
	other.post("/monitors/bulk", "action", "delete", "id", idIn(monitor)).is(http.StatusNotFound)
	for _, path := range []string{"/monitors", "/monitors/new", "/channels"} {
		other.get(path).is(http.StatusOK).lacks("Private name")
	}
}

func TestAViewerReadsButCannotChange(t *testing.T) {
	site := newInstance(t)
	owner := site.member("owner@example.test")
	viewer := site.visitor()
	path := owner.addMonitor("Site")
	token := owner.post("/settings/members", "role", "viewer").find(`/join\?token=([\w-]+)`)
	viewer.get("/join?token=" + token)
	viewer.post("/join", "token", token, "email", "viewer@example.test", "password", testPassword)
	viewer.get(path).is(http.StatusOK, "Site").lacks(path + "/edit")
	for _, action := range []string{path + "/pause", path + "/delete", path + "/edit", "/monitors/new", "/channels/new"} {
		viewer.post(action, "type", "http", "target", idleTarget).is(http.StatusForbidden)
	}
}

func TestAWebhooksSecretIsShownOnceAndATestSaysHowItWent(t *testing.T) {
	statuses := make(chan int, 2)
	statuses <- http.StatusNoContent
	statuses <- http.StatusGone
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(<-statuses) }))
	defer receiver.Close()
	v := newInstance(t).member("owner@example.test")
	saved := v.post("/channels/new", "type", "webhook", "config.url", receiver.URL)
	secret := saved.find(`(whsec_[^<]+)`)
	path := saved.find(`href="(/channels/[\w-]{36})"`)
	v.get(path+"/edit").is(http.StatusOK).lacks(secret, receiver.URL)
	v.post(path+"/test").is(http.StatusOK, "The test was delivered.")
	v.post(path+"/test").is(http.StatusOK, "The test was not delivered.", "410")
	v.get(path).is(http.StatusOK, "Delivered", "Failed")
}

func TestAMonitorsPageWorksWithoutClickHouse(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	v.get(v.addMonitor("Site")).is(http.StatusOK, "Uptime", "CLICKHOUSE_URL")
}

func TestALiveRegionGetsOnlyItself(t *testing.T) {
	v := newInstance(t).member("owner@example.test")
	v.addMonitor("Site")
	v.get("/monitors", "HX-Request", "true", "HX-Target", "live").is(http.StatusOK, "Site").lacks("<html", "sidebar")
}

func BenchmarkListOf10000Monitors(b *testing.B) {
	site := newInstance(b)
	v := site.member("owner@example.test")
	drafts := make([]monitors.Draft, 10_000)
	for i := range drafts {
		spec := monitor.Spec{
			Name:     fmt.Sprint("Site ", i),
			Tags:     []string{fmt.Sprint("team-", i%20)},
			Settings: checkspec.Settings{Type: "http", Target: idleTarget},
		}
		drafts[i] = monitors.Draft{ID: db.NewID(), Spec: spec}
	}
	owner := site.owner()
	store := site.services.Store
	if err := store.InTx(b.Context(), func(tx *db.Tx) error { return site.services.Monitors.CreateIn(b.Context(), tx, owner, drafts) }); err != nil {
		b.Fatal(err)
	}
	must(store.Pool.Exec(b.Context(), "ANALYZE"))
	for b.Loop() {
		v.get("/monitors").is(http.StatusOK, "10,000")
	}
}
