package app

import (
	"context"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/accounts"
	"stillup/internal/testenv"
	"stillup/internal/testenv/browser"
	"stillup/jobs"
)

// newRunningInstance also has ClickHouse and a worker. Its browser is signed in as the owner.
func newRunningInstance(t *testing.T) (*instance, *browser.Browser) {
	site := startInstance(t, testenv.Metrics(t))
	ctx, stop := context.WithCancel(context.Background())
	worker := must(jobs.New(site.services))
	var running sync.WaitGroup
	running.Go(func() { site.services.Store.Changes.Run(ctx) })
	running.Go(func() { _ = worker.Run(ctx) })
	t.Cleanup(func() {
		stop()
		running.Wait()
	})
	b := browser.New(t, site.url)
	b.SignUp("owner@example.test", testPassword)
	return site, b
}

// newTarget fails under /broken and succeeds everywhere else.
func newTarget(t *testing.T) string {
	target := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/broken" {
			http.Error(w, `{"error": "upstream connect error", "retry": true}`, http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(target.Close)
	return target.URL
}

func (i *instance) owner() actor.Actor {
	token := must(i.services.Accounts.Login(i.t.Context(), "owner@example.test", testPassword, accounts.Client{}))
	return must(i.services.Accounts.Session(i.t.Context(), token)).Actor
}

// seed adds a monitor with 60 days of states, one outage among them, and a day of response times.
func (i *instance) seed(who actor.Actor, name, target string, tags ...string) string {
	ctx := i.t.Context()
	now := time.Now()
	random := rand.New(rand.NewPCG(1, uint64(len(name))))
	spec := monitor.Spec{Name: name, Tags: tags, IntervalSeconds: 1, RetrySeconds: 1, Settings: checkspec.Settings{Type: "http", Target: target}}
	id := must(i.services.Monitors.Create(ctx, who, spec)).ID
	outage := now.AddDate(0, 0, -len(name))
	for at, state := range map[time.Time]string{now.AddDate(0, 0, -60): "up", outage: "down", outage.Add(time.Hour): "up"} {
		must(i.services.Store.Pool.Exec(ctx,
			"INSERT INTO state_changes (monitor_id, workspace_id, at, state) VALUES ($1, $2, $3, $4)", id, who.WorkspaceID, at, state))
	}
	var results []metrics.Result
	for at := now.Add(-24 * time.Hour); at.Before(now.Add(-time.Minute)); at = at.Add(15 * time.Second) {
		wait := time.Duration((60 + 12*random.ExpFloat64()) * float64(time.Millisecond))
		results = append(results, metrics.Result{
			WorkspaceID: who.WorkspaceID, MonitorID: id, Location: "local", Run: at.UnixMilli(), CheckedAt: at, OK: true,
			Duration: wait + 45*time.Millisecond, DNS: 5 * time.Millisecond, Connect: 15 * time.Millisecond, TLS: 25 * time.Millisecond, FirstByte: wait,
		})
	}
	if err := i.services.Metrics.InsertResults(ctx, name, results); err != nil {
		i.t.Fatal(err)
	}
	return "/monitors/" + id.String()
}

func TestDashboardPagesInABrowser(t *testing.T) {
	site, b := newRunningInstance(t)
	target := newTarget(t)
	owner := site.owner()
	for _, page := range []string{"monitors", "incidents", "channels"} {
		b.Open("/" + page)
		b.Review(page + "-empty")
	}

	b.Follow("New channel")
	b.Fill("config.url", target+"/hook")
	b.Fill("name", "Operations hook")
	b.Review("channel-form")
	b.Follow("Save channel")
	b.Review("channel-secret")
	b.Follow("Continue")
	b.Follow("Send test")
	b.See("The test was delivered.")
	channel := b.Path()

	shop := site.seed(owner, "Storefront", target+"/", "shop", "production")
	site.seed(owner, "Documentation", target+"/docs")
	checkout := site.seed(owner, "Checkout API", target+"/broken", "shop")
	b.Open("/monitors")
	b.Wait(`tbody tr:first-child[data-state="down"]`)
	b.Review("monitors")
	b.Open(shop + "?range=24h")
	b.See("p99")
	b.Review("monitor-up")
	b.Open(checkout)
	b.See("Delivered")
	b.Review("monitor-down")
	b.Follow("See the incident")
	b.See("upstream connect error")
	b.See("Notified Operations hook")
	b.Review("incident")
	for name, path := range map[string]string{
		"incidents": "/incidents",
		"channels":  "/channels",
		"channel":   channel,
		"results":   checkout + "/results?show=failures",
	} {
		b.Open(path)
		b.Review(name)
	}

	t.Log("live updates leave a selection and a search alone")
	b.Open("/monitors?bars=days")
	b.Click(`[aria-label="Select Storefront"]`)
	b.Fill("q", "SHOP")
	b.Until(`document.querySelectorAll("tbody tr").length === 2`)
	b.Review("monitors-selected")
	b.Follow("Delete")
	b.Until(`document.querySelectorAll("tbody tr").length === 1`)
	b.Follow("Undo")
	b.See("Storefront")
}

func TestAHiddenTabGivesUpItsStreamAndCatchesUpOnReturn(t *testing.T) {
	site, b := newRunningInstance(t)
	browser.Eval[bool](b, `(() => {
		const close = EventSource.prototype.close;
		EventSource.prototype.close = function () { window.closed_ = true; close.call(this); };
		window.hide = (value) => {
			Object.defineProperty(document, "hidden", {value, configurable: true});
			return document.dispatchEvent(new Event("visibilitychange"));
		};
		return hide(true);
	})()`)
	b.Until("window.closed_")
	spec := monitor.Spec{Name: "Added meanwhile", Paused: true, Settings: checkspec.Settings{Type: "http", Target: idleTarget}}
	must(site.services.Monitors.Create(t.Context(), site.owner(), spec))
	browser.Eval[bool](b, "hide(false)")
	b.See("Added meanwhile")
}

func TestTheMonitorFormChangesInPlace(t *testing.T) {
	b := browser.New(t, newInstance(t).url)
	target := newTarget(t)
	b.SignUp("owner@example.test", testPassword)
	b.Open("/monitors/new")
	b.Review("monitor-form")
	browser.Eval[bool](b, "window.samePage = true")
	b.Fill("target", target+"/broken")
	b.Press("More options")
	b.Press("Add assertion")
	b.Fill("assertions.0.value", "ready")
	b.Fill("http.bearer_token", "still unfolded")
	b.Press("Test")
	b.See("upstream connect error")
	b.Review("monitor-form-tested")
	b.Press("Remove assertion 1")
	b.Until(`!document.querySelector(".repeated")`)
	for _, kind := range checkspec.Types()[1:] {
		b.Press(kind.Label)
		b.Wait(`#pick_type-` + kind.Name + `[aria-pressed="true"]`)
		if kind.Name == "flow" {
			b.Press("Add step")
			b.Wait(".repeated")
			b.Review("monitor-form-flow")
		}
	}
	if !browser.Eval[bool](b, "!!window.samePage") || b.Value("target") != target+"/broken" {
		t.Errorf("the page was reloaded, or the target became %q", b.Value("target"))
	}
}

func TestAMonitorCanBeMadeWithoutJavaScript(t *testing.T) {
	b := browser.New(t, newInstance(t).url)
	target := newTarget(t)
	b.DisableScripts()
	b.SignUp("owner@example.test", testPassword)
	b.Follow("See all types and options")
	b.Fill("target", target)
	b.Follow("Add assertion")
	b.Fill("assertions.0.value", "ready")
	b.Follow("Test")
	b.See("Failed")
	b.Follow("Save monitor")
	b.Follow("Edit")
	if got := b.Value("assertions.0.value"); got != "ready" {
		t.Errorf("the assertion's value is %q", got)
	}
}
