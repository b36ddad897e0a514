//go:build linux

package faults

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/site"
)

// The first site never breaks, so any alert about it is false.
const sites = 7

// Every result that is accepted passes through River's table, so a trigger there keeps the ledger.
const keepLedger = `
CREATE TABLE ledger (args jsonb NOT NULL);
CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO ledger VALUES (NEW.args); RETURN NEW; END';
CREATE TRIGGER keep AFTER INSERT ON river_job FOR EACH ROW WHEN (NEW.kind = 'evaluate') EXECUTE FUNCTION keep()`

type scripted struct {
	*site.Site
	monitorID string
	// alerts are those that its outages so far should have caused.
	alerts []string
}

type script struct {
	*cluster
	sites      []*scripted
	heartbeat  instance.Monitor
	pause      atomic.Int64
	pingsFound int
}

func startScript(c *cluster) *script {
	s := &script{cluster: c}
	rig.Must(c.store.Pool.Exec(c.t.Context(), keepLedger))
	c.Webhook(c.gate.url)
	// On a busy machine the sites and the job are slow themselves, and an alert about that would not be false.
	timeout := 30
	grace := 60
	if timed() {
		timeout = 3
		grace = 5
	}
	for range sites {
		target := site.Start(c.t)
		id := c.Create("/v1/monitors", `{"type": "http", "target": %q, "interval_seconds": 1, "timeout_seconds": %d, "alert_every_flap": true}`, target.URL, timeout)
		s.sites = append(s.sites, &scripted{Site: target, monitorID: id})
		c.AwaitState(id, "up")
	}
	s.heartbeat = c.Monitor(c.Create("/v1/monitors", `{"type": "heartbeat", "interval_seconds": 3, "heartbeat": {"grace_seconds": %d}}`, grace))
	go s.timePauses()
	return s
}

func (s *script) timePauses() {
	hits := 0
	since := time.Now()
	for s.t.Context().Err() == nil {
		time.Sleep(50 * time.Millisecond)
		if now := s.sites[0].Hits(); now != hits {
			hits = now
			since = time.Now()
		}
		s.pause.Store(max(s.pause.Load(), int64(time.Since(since))))
	}
}

// longestPause is the longest time between two checks of a site, which is due every second, since the last call.
func (s *script) longestPause() time.Duration { return time.Duration(s.pause.Swap(0)) }

// awaitChecks waits for more runs than can have been under way.
func (s *script) awaitChecks() {
	from := s.sites[0].Hits()
	instance.Eventually(s.t, "checks to go on", func() bool { return s.sites[0].Hits() > from+2 })
}

func (s *script) flipSome(random *rand.Rand) {
	for _, i := range random.Perm(sites - 1)[:3] {
		if target := s.sites[i+1]; len(target.alerts)%2 == 0 {
			target.Break()
			target.alerts = append(target.alerts, "monitor.down")
		} else {
			target.Fix()
			target.alerts = append(target.alerts, "monitor.up")
		}
	}
}

// awaitAlerts fails on any alert that is not in the script or out of its order. A repeat must have the same id.
func (s *script) awaitAlerts() {
	instance.Eventually(s.t, "the scripted alerts", func() bool {
		got := map[string][]string{}
		seen := map[string]bool{}
		for _, hook := range s.hooks.All() {
			if !seen[hook.ID] {
				seen[hook.ID] = true
				got[hook.Data.Monitor.ID] = append(got[hook.Data.Monitor.ID], hook.Type)
			}
		}
		complete := true
		for n, target := range s.sites {
			notified := got[target.monitorID]
			if len(notified) > len(target.alerts) || !slices.Equal(notified, target.alerts[:len(notified)]) {
				s.t.Fatalf("site %d: got %v, want %v", n, notified, target.alerts)
			}
			complete = complete && len(notified) == len(target.alerts)
			delete(got, target.monitorID)
		}
		if len(got) > 0 {
			s.t.Fatalf("false alerts, where the heartbeat is %s: %v", s.heartbeat.ID, got)
		}
		return complete
	})
}

func (s *script) compareIncidents() {
	for n, target := range s.sites {
		incidents := list[instance.Incident](s.cluster, "/v1/incidents?limit=1000&monitor_id="+target.monitorID)
		open := len(incidents) > 0 && incidents[0].ResolvedAt == nil
		if len(incidents) != (len(target.alerts)+1)/2 || open != (len(target.alerts)%2 == 1) {
			s.t.Errorf("site %d had the alerts %v, but the incidents %+v", n, target.alerts, incidents)
		}
	}
}

// compareResults wants each result that was accepted so far to reach ClickHouse once.
func (s *script) compareResults() {
	type run struct {
		monitorID uuid.UUID
		number    int64
	}
	ctx := s.t.Context()
	until := time.Now()
	var tasks []evaluator.Task
	s.retry(func() (err error) {
		rows, _ := s.store.Pool.Query(ctx, "SELECT args FROM ledger")
		tasks, err = pgx.CollectRows(rows, pgx.RowTo[evaluator.Task])
		return err
	})
	accepted := map[run]bool{}
	for _, task := range tasks {
		for _, r := range task.Results {
			if r.Verdict != monitor.Abstained && r.Run.Time().Before(until) {
				accepted[run{r.MonitorID, int64(r.Run)}] = true
			}
		}
	}
	workspace := tasks[0].Results[0].WorkspaceID
	// A killed worker's batch waits for River's rescue, which may take two minutes.
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(time.Second) {
		s.Try(http.MethodGet, "/v1/monitors/"+s.sites[0].monitorID+"/results", "") // a reader hurries the recording
		stored := map[run]int{}
		for _, target := range s.sites {
			for q := (metrics.ResultsQuery{Limit: metrics.MaxLimit, To: until}); ; {
				rows, next, err := s.metrics.Results(ctx, workspace, uuid.MustParse(target.monitorID), q)
				for _, row := range rows {
					stored[run{row.MonitorID, row.Run}]++
				}
				q.Cursor = next
				if err != nil || next == "" {
					break
				}
			}
		}
		missing := 0
		for r := range accepted {
			if stored[r] > 1 {
				s.t.Fatalf("%v is stored %d times", r, stored[r])
			}
			missing += 1 - stored[r]
		}
		if missing == 0 {
			s.t.Logf("%d accepted results are each stored once", len(accepted))
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("%d of %d accepted results are lost", missing, len(accepted))
		}
	}
}
