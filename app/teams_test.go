package app

import (
	"archive/zip"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/pipeline/recorder"
	"stillup/internal/testenv"
)

func TestAnEmptyInstanceBehindAProxyNeedsTheSetUpLink(t *testing.T) {
	v := newInstance(t).visitor()
	v.get("/signup").is(http.StatusOK, "You are the first")
	body := "email=a@example.test&password=correct+horse&csrf=" + v.csrf
	for _, header := range [][]string{{"X-Forwarded-For", "192.0.2.1"}, {"Origin", "https://status.example.test"}} {
		v.send(http.MethodPost, "/signup", body, header...).is(http.StatusForbidden, "set-up link")
	}
}

func TestTheAuditLogDescribesChangesAndNothingElse(t *testing.T) {
	site := newInstance(t)
	w := newTeam(site, "zebra")
	person := w.callers[0].browser
	w.writer().call(http.MethodPatch, w.fill("/v1/monitors/{monitors}"), `{"http": {"headers": {"Authorization": "hunter2"}}}`).is(http.StatusOK)
	person.post(w.fill("/channels/{channels}/delete"))
	person.post("/settings/api-keys", "name", "")
	person.post(w.fill("/monitors/{checks}/check"))
	w.writer().call(http.MethodPost, w.fill("/api/v3/checks/{ping-token}/pause"), "{}").is(http.StatusOK)
	for _, dryRun := range []string{"true", "false"} {
		w.writer().call(http.MethodPost, "/v1/imports", `{"items": [], "dry_run": `+dryRun+`}`).is(http.StatusOK)
	}
	var lines []string
	for _, e := range must(site.services.Audit.List(t.Context(), w.callers[0].Actor, "", db.Paging{Limit: 5})).Items {
		if db.OrZero(e.SubjectID).String() == w.ids["ping-token"] {
			t.Error("the log holds a ping token")
		}
		lines = append(lines, strings.Join([]string{e.Author, e.Action, e.Subject, e.Detail}, "|"))
	}
	want := "API key “zebra write key”|ran an import||\n" +
		"API key “zebra write key”|paused the heartbeat|zebra job|\n" +
		"owner@zebra.test|deleted the channel|zebra|\n" +
		"API key “zebra write key”|changed the monitor|zebra|http\n" +
		"API key “zebra write key”|created the monitor|zebra down|"
	if got := strings.Join(lines, "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTheOperatorLimitsSuspendsAndReinstatesAWorkspace(t *testing.T) {
	site := newInstance(t)
	operator := site.member("operator@example.test")
	w := newTeam(site, "zebra")
	key := w.writer()
	page := w.fill("/operator/workspaces/{workspaces}")
	get := func(path string) response { return key.call(http.MethodGet, w.fill(path), "") }
	operator.post(page+"/quotas", "monitors", "-1").is(http.StatusUnprocessableEntity, "Must be from 0")
	operator.post(page+"/quotas", "monitors", "3", "min_interval_seconds", "300", "members", "4", "subscribers", "1").
		is(http.StatusOK, "Quotas saved")
	get("/v1/monitors/{monitors}").is(http.StatusOK, `"interval_seconds":300`)
	key.call(http.MethodPost, "/v1/monitors", `{"type": "heartbeat"}`).is(http.StatusForbidden, "at most 3 monitors")
	key.call(http.MethodPost, w.fill("/v1/status-pages/{status-pages}/subscribers"), w.fill(`{"webhook_url": "SITE/two"}`)).
		is(http.StatusConflict, "can have at most 1 subscriber")
	w.callers[0].browser.post("/settings/members", "role", "viewer").is(http.StatusConflict, "at most 4 members")

	key.call(http.MethodPatch, w.fill("/v1/monitors/{checks}"), `{"paused": true}`).is(http.StatusOK)
	operator.post(page+"/suspend", "reason", "Unpaid invoice").is(http.StatusOK, "Reinstate")
	get("/v1/monitors/{monitors}").is(http.StatusOK, `"state":"paused"`)
	key.call(http.MethodPatch, w.fill("/v1/monitors/{monitors}"), `{"paused": false}`).is(http.StatusForbidden, "suspended")
	w.callers[0].browser.get("/monitors").is(http.StatusOK, "Unpaid invoice")
	if served := must(site.services.Store.PageAddresses(t.Context())); len(served) != 0 {
		t.Errorf("its status page is still served: %v", served)
	}
	operator.post(page + "/reinstate")
	get("/v1/monitors/{monitors}").is(http.StatusOK).lacks(`"state":"paused"`)
	get("/v1/monitors/{checks}").is(http.StatusOK, `"state":"paused"`)

	site.visitor().get("/").is(http.StatusOK, "Start monitoring")
	operator.post("/operator/signup", "mode", "invite")
	site.visitor().get("/signup").is(http.StatusOK, "by invitation")
}

func export(v *visitor) map[string]string {
	body := v.post("/settings/workspace/export").is(http.StatusOK).body
	files := map[string]string{}
	for _, file := range must(zip.NewReader(strings.NewReader(body), int64(len(body)))).File {
		files[file.Name] = string(must(io.ReadAll(must(file.Open()))))
	}
	return files
}

func TestAWorkspaceIsExportedAndThenErasedFromBothDatabases(t *testing.T) {
	site := startInstance(t, testenv.Metrics(t))
	ctx := t.Context()
	s := site.services
	kept := newTeam(site, "other")
	w := newTeam(site, "zebra")
	must(0, s.Recorder.Record(ctx))
	for _, each := range []*team{kept, w} {
		each.mark += "-late"
		each.breakMonitor()
	}
	w.writer().call(http.MethodPatch, w.fill("/v1/monitors/{monitors}"), `{"http": {"headers": {"Authorization": "hunter2"}}}`).is(http.StatusOK)
	person := w.callers[0].browser
	files := export(person)
	for name, want := range map[string]string{
		"monitors.jsonl": "zebra job", "channels.jsonl": "webhook", "members.jsonl": "viewer@zebra.test", "status_pages.jsonl": "zebra",
		"results.jsonl": `"error":"zebra"`, "results_waiting.jsonl": "zebra-late", "results_daily.jsonl": `"failures":1`, "workspace.json": `"incomplete":[]`,
	} {
		if !strings.Contains(files[name], want) {
			t.Errorf("%s lacks %s: %s", name, want, files[name])
		}
	}
	for name, text := range files {
		response{t: t, path: name, body: text}.lacks("hunter2", "whsec_", "other-late", "other.test", `"\\x`)
	}

	person.post("/settings/account/delete", "email", "owner@zebra.test", "password", testPassword).is(http.StatusConflict, "has other members")
	person.post("/settings/workspace/delete", "workspace_name", "owner's workspace", "password", testPassword).is(http.StatusOK, "has been deleted")
	if left := w.rows(); left != "" {
		t.Errorf("left behind: %s", left)
	}
	count := func(w *team) (waiting, stored int) {
		must(0, s.Recorder.EachWaiting(ctx, w.id, func(metrics.Result) error {
			waiting++
			return nil
		}))
		must(0, s.Metrics.EachResult(ctx, w.id, func(metrics.Result) error {
			stored++
			return nil
		}))
		return waiting, stored
	}
	must(s.Store.Pool.Exec(ctx, "UPDATE erasures SET due_at = due_at - interval '1 minute'"))
	withoutClickHouse := recorder.New(s.Store, must(metrics.Open("", metrics.Retention{})))
	if err := withoutClickHouse.EraseDeletedWorkspaces(ctx); !errors.Is(err, metrics.ErrUnavailable) {
		t.Errorf("erasing without ClickHouse returned %v", err)
	}
	if waiting, stored := count(w); waiting != 0 || stored != 1 {
		t.Errorf("with ClickHouse unavailable, %d results wait and %d are stored; want 0 and 1", waiting, stored)
	}
	must(0, s.Recorder.EraseDeletedWorkspaces(ctx))
	if _, stored := count(w); stored != 0 || len(must(s.Store.DueErasures(ctx, time.Now()))) != 0 {
		t.Errorf("%d results are still stored, or the erasure is not done", stored)
	}
	if waiting, stored := count(kept); waiting != 1 || stored != 1 {
		t.Errorf("the other workspace has %d waiting and %d stored; want 1 and 1", waiting, stored)
	}
}

func TestADeletedAccountLeavesNoAddressBehind(t *testing.T) {
	site := newInstance(t)
	w := newTeam(site, "zebra")
	leaver := w.callers[1].browser
	leaver.post(w.fill("/incidents/{incidents}/acknowledge"))
	leaver.post("/settings/account/export").is(http.StatusOK, "admin@zebra.test", "acknowledged the incident")
	leaver.post("/settings/account/delete", "email", " Admin@zebra.test", "password", "wrong").is(http.StatusUnprocessableEntity)
	leaver.post("/settings/account/delete", "email", " Admin@zebra.test", "password", testPassword).is(http.StatusOK, "account has been deleted")
	w.callers[0].browser.get("/settings/audit-log").is(http.StatusOK, "A former member").lacks("admin@zebra.test")
	files := export(w.callers[0].browser)
	response{t: t, body: files["members.jsonl"] + files["incident_entries.jsonl"]}.lacks("admin@zebra.test")
	if !strings.Contains(files["workspace.json"], `"results.jsonl"`) {
		t.Errorf("the export does not say that ClickHouse was unavailable: %s", files["workspace.json"])
	}
}

func TestMetricsHaveTheKnownNamesAndPassTheLinter(t *testing.T) {
	site := newInstance(t)
	operator := newTeam(site, "zebra")
	tenant := newTeam(site, "other")
	r := operator.writer().call(http.MethodGet, "/metrics", "").is(http.StatusOK,
		`monitor_name="zebra down",monitor_port=`, `/down"} 0`, `monitor_name="zebra down"} 0`, `probe_success{instance="`+site.url+`/down"`,
		`monitor_uptime_ratio{`, `phase="processing"`, `stillup_queue_depth{queue="notify"}`, `stillup_queue_depth{queue="periodic"}`,
		"stillup_check_lateness_seconds_bucket", "go_goroutines").lacks("other down")
	for _, problem := range must(promlint.New(strings.NewReader(r.body)).Lint()) {
		t.Errorf("%s: %s", problem.Metric, problem.Text)
	}
	tenant.writer().call(http.MethodGet, "/metrics", "").is(http.StatusOK, "other down").lacks("stillup_queue", "go_goroutines")
	basic := must(http.NewRequest(http.MethodGet, site.url, nil))
	basic.SetBasicAuth("", tenant.writer().key)
	site.visitor().get("/metrics?tag=none", "Authorization", basic.Header.Get("Authorization")).is(http.StatusOK).lacks("other down")
}

func TestPagesShowHealthNoticesAndOnlyTheOperatorSeesTheFix(t *testing.T) {
	site := newInstance(t)
	operator := site.member("operator@example.test")
	tenant := site.member("tenant@example.test")
	deadline := time.Now().Add(30 * time.Second)
	for time.Now().Before(deadline) {
		if strings.Contains(operator.get("/channels").body, "Checks are not running") {
			break
		}
	}
	operator.get("/channels").is(http.StatusOK, "Checks are not running", "CLICKHOUSE_URL")
	tenant.get("/channels").is(http.StatusOK, "history is unavailable").lacks("CLICKHOUSE_URL")
}
