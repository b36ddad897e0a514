// Package rig runs the operations in the test's own process, on real databases
// and a clock that only the test moves. No worker runs: the test takes each step.
package rig

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/channel"
	"stillup/internal/config"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/service"
	"stillup/internal/service/channels"
	"stillup/internal/service/monitors"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
)

// Start is the time at which every rig's clock begins.
var Start = time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)

// Rig is one instance with one workspace, the instance owner's.
type Rig struct {
	*service.Services
	T   testing.TB
	Who actor.Actor
	// Live are the shared locations that keep reporting as the clock moves.
	Live []string

	elapsed atomic.Int64
	ids     map[string]uuid.UUID
}

// New returns a rig without ClickHouse. Settings are "NAME=value".
func New(t testing.TB, settings ...string) *Rig {
	return WithMetrics(t, Must(metrics.Open("", metrics.Retention{})), settings...)
}

// WithMetrics returns a rig with the given ClickHouse, such as testenv.Metrics.
func WithMetrics(t testing.TB, measurements *metrics.Store, settings ...string) *Rig {
	t.Helper()
	env := map[string]string{"STILLUP_DATA": t.TempDir(), "STILLUP_SECRET_KEY": "a key for tests only", "STILLUP_URL": "http://stillup.test"}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		env[name] = value
	}
	r := &Rig{T: t, Live: []string{"local"}, ids: map[string]uuid.UUID{}}
	store := testenv.Store(t)
	store.Now, measurements.Now = r.Now, r.Now
	r.Services = Must(service.New(Must(config.Load(func(name string) string { return env[name] })), store, measurements))
	r.Who = r.Workspace(true)
	r.Advance(0)
	return r
}

// Must is for steps that are not what the test is about.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Check ends the test on an error.
func (r *Rig) Check(err error) {
	r.T.Helper()
	if err != nil {
		r.T.Fatal(err)
	}
}

// Now is the rig's time.
func (r *Rig) Now() time.Time { return Start.Add(time.Duration(r.elapsed.Load())) }

// Advance moves the clock, and has the Live locations report.
func (r *Rig) Advance(d time.Duration) {
	r.T.Helper()
	r.elapsed.Add(int64(d))
	for _, name := range r.Live {
		if r.ids[name] == uuid.Nil {
			r.ids[name] = db.NewID()
		}
		r.Check(r.Locations.Report(r.T.Context(), r.ids[name], name, true))
	}
}

// Pass is Advance with the scheduler running all along, though it queues nothing.
func (r *Rig) Pass(d time.Duration) {
	r.T.Helper()
	r.Advance(d)
	r.Check(r.Store.ClaimSeconds(r.T.Context(), r.Now().Unix()+1))
}

// Workspace adds a workspace and returns its owner.
func (r *Rig) Workspace(operator bool) actor.Actor {
	r.T.Helper()
	who := actor.Actor{WorkspaceID: db.NewID(), Name: "owner@example.test", Role: actor.Owner, Operator: operator}
	_, err := r.Store.Pool.Exec(r.T.Context(), "INSERT INTO workspaces (id, name, operator) VALUES ($1, 'Test', $2)", who.WorkspaceID, operator)
	r.Check(err)
	return who
}

// Spec is an HTTP monitor that nothing will dial.
func Spec(name string) monitor.Spec {
	return monitor.Spec{Name: name, Settings: checkspec.Settings{Type: "http", Target: "http://127.0.0.1:9/"}}
}

// Monitor creates a monitor from Spec, after edits.
func (r *Rig) Monitor(name string, edits ...func(*monitor.Spec)) uuid.UUID {
	r.T.Helper()
	spec := Spec(name)
	for _, edit := range edits {
		edit(&spec)
	}
	m, err := r.Monitors.Create(r.T.Context(), r.Who, spec)
	r.Check(err)
	return m.ID
}

// Get reads a monitor.
func (r *Rig) Get(id uuid.UUID) monitors.Monitor {
	r.T.Helper()
	m, err := r.Monitors.Get(r.T.Context(), r.Who, id)
	r.Check(err)
	return m
}

// WantState fails the test unless the monitor is in the state.
func (r *Rig) WantState(id uuid.UUID, want monitor.State) {
	r.T.Helper()
	if m := r.Get(id); m.Status.State != want {
		r.T.Fatalf("%s is %s, want %s", m.Spec.Name, m.Status.State, want)
	}
}

// Result is what a location would report of a run that is due now.
func (r *Rig) Result(id uuid.UUID, location string, verdict monitor.Verdict) monitor.Result {
	r.T.Helper()
	entry := Must(r.MonitorCache.Read(r.T.Context(), r.Store.Queries, []uuid.UUID{id}))[0]
	result := monitor.Result{
		MonitorID:   id,
		WorkspaceID: entry.WorkspaceID,
		Version:     entry.Version,
		Run:         monitor.At(r.Now()),
		CheckedAt:   monitor.At(r.Now()),
		Location:    location,
		Verdict:     verdict,
		StatusCode:  200,
		Duration:    20 * time.Millisecond,
	}
	if verdict == monitor.Failed {
		result.StatusCode = 503
		result.Error = "Status 503 from " + location
		result.Evidence = "the database is on fire"
	}
	return result
}

// Evaluate applies results as one batch.
func (r *Rig) Evaluate(results ...monitor.Result) {
	r.T.Helper()
	r.Check(r.Store.InTx(r.T.Context(), func(tx *db.Tx) error { return r.Evaluator.Results(r.T.Context(), tx, results) }))
}

// Runs reports one run from "local" for each verdict, ten seconds apart.
func (r *Rig) Runs(id uuid.UUID, verdicts ...monitor.Verdict) {
	r.T.Helper()
	for _, verdict := range verdicts {
		r.Advance(10 * time.Second)
		r.Evaluate(r.Result(id, "local", verdict))
	}
}

// Webhook adds a channel that gets the alerts of all monitors.
func (r *Rig) Webhook() (*inbox.Hooks, uuid.UUID) {
	r.T.Helper()
	hooks := inbox.StartHooks(r.T)
	c, err := r.Channels.Create(r.T.Context(), r.Who, channels.ChannelSpec{
		Type:    "webhook",
		Config:  &channel.Webhook{URL: hooks.URL},
		Routing: channels.Routing{AllMonitors: true},
	})
	r.Check(err)
	return hooks, c.ID
}

// Deliver sends all that is due, as the workers would.
func (r *Rig) Deliver() {
	r.T.Helper()
	if !r.DueWork().Deliveries {
		return
	}
	ctx := r.T.Context()
	for _, id := range Must(r.Store.ChannelsWithDueDeliveries(ctx, r.Now())) {
		r.Check(r.Notifier.Deliver(ctx, ctx, id))
	}
}

// WantAlerts delivers, and fails the test unless the receiver has had exactly these events.
func (r *Rig) WantAlerts(hooks *inbox.Hooks, events ...monitor.Event) {
	r.T.Helper()
	r.Deliver()
	want := make([]string, len(events))
	for i, event := range events {
		want[i] = string(event)
	}
	if got := hooks.Types(); strings.Join(got, " ") != strings.Join(want, " ") {
		r.T.Fatalf("got alerts %v, want %v", got, want)
	}
}
