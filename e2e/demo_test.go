package e2e

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/instance"
)

func TestTheDemoShowsEveryPageAlive(t *testing.T) {
	t.Parallel()
	i := instance.New(t, "DATABASE_URL=postgres://"+instance.FreeAddr()+"/must-not-be-touched")
	demo := instance.Launch(t, i.Command("demo"))
	demo.AwaitLog("Stillup is ready")
	printed := func(label string) string {
		return regexp.MustCompile(label + ` +(\S+)`).FindStringSubmatch(demo.Log())[1]
	}
	i.Key = printed("API key")

	b := browser.New(t, i.URL)
	b.SignIn(printed("Sign in as"), printed("Password"))
	b.See("Sample data")
	b.Wait(`tr[data-state="down"]`)
	b.Wait(`tr[data-state="degraded"]`)
	b.Review("demo-monitors")
	b.Follow("Checkout")
	b.See("p95")
	b.Review("demo-monitor")

	b.Follow("Reports")
	b.Follow("New report")
	b.Fill("name", "Everything")
	b.Fill("objective", "100")
	b.Press("Save report")
	b.See("below 100")
	b.Review("report-form")
	b.Fill("objective", "99,9 %")
	b.Follow("Save report")
	b.See("Error budget at 99.9%")
	b.Review("report")
	csv := browser.Eval[string](b, `(() => { const r = new XMLHttpRequest(); r.open("GET", "/reports?format=csv", false); r.send(); return r.responseText })()`)
	if !strings.Contains(csv, "\nCheckout,") {
		t.Errorf("the CSV is %q", csv)
	}

	b.Open("/status/sample")
	b.See("made up")
	b.Review("demo-status")
	var uptime struct{ Total struct{ Incidents int } }
	i.Call(http.MethodGet, "/v1/uptime?tag=production&from="+time.Now().UTC().AddDate(0, 0, -91).Format(time.RFC3339), "", &uptime)
	if uptime.Total.Incidents != 8 {
		t.Errorf("%d sample incidents", uptime.Total.Incidents)
	}
}
