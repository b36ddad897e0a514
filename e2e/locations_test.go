package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/dnsserver"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

// uplink is an agent's way to the server, which a test can cut.
type uplink struct {
	url string
	cut atomic.Bool
}

func startUplink(t *testing.T, server string) *uplink {
	to, err := url.Parse(server)
	if err != nil {
		t.Fatal(err)
	}
	u := &uplink{}
	proxy := httputil.NewSingleHostReverseProxy(to)
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if u.cut.Load() {
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	u.url = front.URL
	return u
}

// place is a location with its own DNS server, through which the site can be made to fail from there alone.
type place struct{ *dnsserver.Server }

func (p place) setting() string { return "STILLUP_DNS_SERVERS=" + p.Addr }
func (p place) fix()            { p.Set("shop.example.test. 0 IN A 127.0.0.1") }

// spoil leads to a loopback address on which the site does not listen.
func (p place) spoil() { p.Set("shop.example.test. 0 IN A 127.0.0.2") }

func TestThreeLocationsOneOfThemAnAgent(t *testing.T) {
	t.Parallel()
	i := prepare(t)
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	lima := place{dnsserver.Start(t)}
	paris := place{dnsserver.Start(t)}
	office := place{dnsserver.Start(t)}
	for _, p := range []place{lima, paris, office} {
		p.fix()
	}
	i.Start("serve", "STILLUP_LOCATION=lima", lima.setting())
	parisWorker := i.Start("worker", "STILLUP_LOCATION=paris", paris.setting())

	b := browser.New(t, i.URL)
	b.SignIn(instance.Email, instance.Password)
	b.Follow("Locations")
	b.Fill("name", "Office")
	b.Follow("Add location")
	_, token, _ := strings.Cut(b.Text("#agent-command"), "--token ")
	link := startUplink(t, i.URL)
	cmd := i.Command("agent", "--server", link.url, "--token", strings.Fields(token)[0])
	cmd.Env = []string{office.setting(), "HOME=" + t.TempDir()}
	agent := instance.Launch(t, cmd)
	b.Until(`document.querySelectorAll('[data-health="live"]').length == 3`)
	b.Review("locations")

	i.Create("/v1/channels", `{"type": "webhook", "all_monitors": true, "events": ["monitor.down", "monitor.up"], "config": {"url": %q}}`, hooks.URL)
	id := i.Create("/v1/monitors", `{"type": "http", "target": %q, "interval_seconds": 1, "timeout_seconds": 2, "ip_family": "ipv4", "locations": ["lima", "paris", "office"]}`,
		strings.Replace(target.URL, "127.0.0.1", "shop.example.test", 1))
	i.AwaitState(id, "up")

	t.Log("one failing location pages nobody")
	office.spoil()
	if m := i.AwaitState(id, "degraded"); !strings.HasPrefix(m.Cause, "From office") {
		t.Errorf("the cause is %q", m.Cause)
	}
	awaitHits(t, target, 6)
	b.Open("/monitors/" + id)
	b.See("Response time by location")
	b.Review("monitor-by-location")
	b.Follow("Edit")
	b.Review("monitor-form-locations")
	if got := hooks.Types(); len(got) > 0 {
		t.Fatalf("got %v", got)
	}

	t.Log("two page once")
	paris.spoil()
	if seen := hooks.Await("monitor.down")[0].Data.Locations; !slices.Equal(seen, []string{"office", "paris"}) {
		t.Errorf("seen from %v", seen)
	}
	office.fix()
	paris.fix()
	hooks.Await("monitor.down", "monitor.up")

	t.Log("a location that is cut off hides no outage, and its results fill in later")
	link.cut.Store(true)
	cutAt := time.Now()
	target.Break()
	hooks.Await("monitor.down", "monitor.up", "monitor.down")
	target.Fix()
	hooks.Await("monitor.down", "monitor.up", "monitor.down", "monitor.up")
	link.cut.Store(false)
	instance.Eventually(t, "the agent's late failures", func() bool {
		return slices.ContainsFunc(instance.All[instance.Result](i.Client, "/v1/monitors/"+id+"/results"), func(r instance.Result) bool {
			return r.Location == "office" && r.StatusCode == http.StatusServiceUnavailable && r.CheckedAt.After(cutAt)
		})
	})

	t.Log("nor does one that is killed, and it raises no alarm")
	parisWorker.Kill()
	awaitHits(t, target, 8)
	target.Break()
	hooks.Await("monitor.down", "monitor.up", "monitor.down", "monitor.up", "monitor.down")

	t.Log("a revoked agent stops")
	for _, l := range instance.All[struct{ ID, Name string }](i.Client, "/v1/locations") {
		if l.Name == "office" {
			i.Call(http.MethodDelete, "/v1/locations/"+l.ID, "", nil)
		}
	}
	agent.AwaitLog("does not know this token")
}
