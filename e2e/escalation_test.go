package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"stillup/db"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

func TestKillBetweenTheStepsOfAnEscalationSkipsNoneAndRepeatsNone(t *testing.T) {
	t.Parallel()
	databaseURL := testenv.MigratedPostgresURL(t)
	i := instance.New(t, "DATABASE_URL="+databaseURL, "CLICKHOUSE_URL="+testenv.ClickHouseURL(t), "STILLUP_SECRET_KEY=a key for tests only")
	store, err := db.Open(t.Context(), databaseURL)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	app := i.Start("serve")
	target := site.Start(t)
	var receivers []*inbox.Hooks
	var channels []any
	for range 3 {
		hooks := inbox.StartHooks(t)
		receivers = append(receivers, hooks)
		channels = append(channels, i.Create("/v1/channels", `{"type": "webhook", "config": {"url": %q}}`, hooks.URL))
	}
	i.Create("/v1/escalation-policies", `{"name": "Production", "all_monitors": true, "steps": [
		{"channels": [%q]}, {"delay_minutes": 60, "channels": [%q]}, {"delay_minutes": 60, "channels": [%q]}]}`, channels...)
	target.Break()
	watch(i, target.URL)

	for step, hooks := range receivers[:2] {
		hooks.Await("monitor.down")
		instance.Eventually(t, "the delivery to be logged", func() bool {
			_, log := i.Try(http.MethodGet, "/v1/deliveries", "")
			return strings.Count(log, `"delivered"`) == step+1
		})
		app.Kill()
		// The step's hour passes while Stillup is unavailable.
		if _, err := store.Pool.Exec(t.Context(), "UPDATE escalations SET due_at = due_at - interval '1 hour'"); err != nil {
			t.Fatal(err)
		}
		app = i.Start("serve")
	}
	incident := receivers[2].Await("monitor.down")[0].Data.Incident.ID
	_, response := i.Try(http.MethodPost, "/v1/incidents/"+incident+"/acknowledge", "")
	if kinds := gjson.Get(response, "timeline.#.kind").Raw; kinds != `["opened","escalated","escalated","escalated","acknowledged"]` || gjson.Get(response, "escalations").Raw != "[]" {
		t.Errorf("got %s", response)
	}
	for _, hooks := range receivers {
		hooks.Await("monitor.down", "incident.acknowledged")
	}
}
