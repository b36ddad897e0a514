package backup_test

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/cli/demo"
	"stillup/internal/config"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/service"
	"stillup/internal/service/accounts"
	"stillup/internal/service/backup"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	"stillup/internal/service/monitors"
	"stillup/internal/testenv"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

var keep = flag.String("keep", "", "add a stored data set of this name to testdata; those that are there are never changed")

func owner(t *testing.T, s *service.Services) actor.Actor {
	who := rig.Must(s.Accounts.Authenticate(t.Context(), instance.APIKey))
	who.Role, who.UserID = actor.Owner, rig.Must(s.Accounts.Members(t.Context(), who))[0].ID
	return who
}

// storedSet is the demo's workspace, with one real outage at its end.
func storedSet(t *testing.T) []byte {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	ctx := t.Context()
	rig.Must(r.Store.Pool.Exec(ctx, "DELETE FROM workspaces"))
	rig.Must(r.Accounts.Bootstrap(ctx, accounts.Admin{Email: instance.Email, Password: instance.Password, APIKey: instance.APIKey}))
	r.Who = owner(t, r.Services)
	withoutTimings := *r.Services
	withoutTimings.Metrics = rig.Must(metrics.Open("", metrics.Retention{}))
	rig.Must(demo.Seed(ctx, &withoutTimings, r.Who, "http://127.0.0.1:9"))
	r.Runs(rig.Must(r.Monitors.Find(ctx, r.Who, monitors.Query{Search: "staging"})).Items[0], monitor.Good, monitor.Failed, monitor.Failed)
	var file bytes.Buffer
	rig.Must(backup.Write(ctx, &file, r.Store, r.Metrics, r.Config.SecretKey))
	return file.Bytes()
}

func TestWhatEarlierVersionsStoredStillOpens(t *testing.T) {
	if *keep != "" {
		if err := os.WriteFile(filepath.Join("testdata", *keep+".zip"), storedSet(t), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	files := rig.Must(filepath.Glob("testdata/*.zip"))
	if len(files) == 0 {
		t.Fatal("there is no stored data set")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			stored := rig.Must(os.ReadFile(file))
			archive := rig.Must(backup.Open(bytes.NewReader(stored), int64(len(stored))))
			store := rig.Must(db.Open(t.Context(), testenv.PostgresURL(t)))
			measurements := testenv.Metrics(t)
			defer store.Close()
			if err := archive.Restore(t.Context(), store, measurements); err != nil {
				t.Fatal(err)
			}
			wantStoredSet(t, rig.Must(service.New(config.Config{SecretKey: archive.SecretKey}, store, measurements)))
		})
	}
}

func wantStoredSet(t *testing.T, s *service.Services) {
	ctx := t.Context()
	who := owner(t, s)
	rig.Must(s.Accounts.Login(ctx, instance.Email, instance.Password, accounts.Client{}))
	all := rig.Must(s.Monitors.List(ctx, who, monitors.Query{FailingFirst: true})).Items
	if first := all[0]; first.Spec.Target != "http://127.0.0.1:9/staging" || first.Status.State != monitor.Down || !first.Status.Alerted {
		t.Errorf("the monitor that was down is %+v", first)
	}
	heartbeat := rig.Must(s.Monitors.Find(ctx, who, monitors.Query{Type: "heartbeat"})).Items
	for what, counts := range map[string][2]int{
		"monitors":     {len(all), 8},
		"results":      {len(rig.Must(s.Monitors.Results(ctx, who, all[0].ID, metrics.ResultsQuery{})).Items), 3},
		"incidents":    {len(rig.Must(s.Incidents.List(ctx, who, incidents.Query{})).Items), 20},
		"ping URLs":    {len(rig.Must(s.Heartbeats.PingURLs(ctx, who, heartbeat))), 1},
		"channels":     {len(rig.Must(s.Channels.List(ctx, who))), 1},
		"deliveries":   {len(rig.Must(s.Channels.Deliveries(ctx, who, channels.DeliveryQuery{})).Items), 1},
		"components":   {len(rig.Must(s.StatusPages.List(ctx, who))[0].Components), 5},
		"windows":      {len(rig.Must(s.Maintenance.List(ctx, who))), 1},
		"rotations":    {len(rig.Must(s.OnCall.Rotations(ctx, who))), 1},
		"policy steps": {len(rig.Must(s.OnCall.Policies(ctx, who))[0].Steps), 2},
		"reports":      {len(rig.Must(s.Reports.List(ctx, who))), 1},
	} {
		t.Run(what, func(t *testing.T) {
			if counts[0] != counts[1] {
				t.Errorf("%d %s, want %d", counts[0], what, counts[1])
			}
		})
	}
}
