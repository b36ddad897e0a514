package main

import (
	"context"
	"slices"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/local"
	"stillup/db/metrics"
	"stillup/internal/config"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/service"
	"stillup/internal/service/monitors"
	"stillup/internal/testenv/instance"
)

const secretKey = "a key for benchmarks only"

// stack is a running "stillup serve" on its own engines, with a way in behind
// its API for setting up and for counting.
type stack struct {
	*instance.Instance
	app        *instance.Process
	services   *service.Services
	owner      actor.Actor
	clickHouse clickhouse.Conn
}

func (r *run) startStack(settings ...string) *stack {
	s := &stack{Instance: instance.New(r, append(settings, "STILLUP_SECRET_KEY="+secretKey, "STILLUP_PROFILE_ADDR="+*profileAddr)...)}
	s.app = s.Start("serve")
	r.connect(s)
	return s
}

// connect finds the engines, which get new addresses with each start.
func (r *run) connect(s *stack) {
	ctx := context.Background()

	postgresURL, err := local.FindPostgres(s.DataDir)
	r.check(err)
	store, err := db.Open(ctx, postgresURL)
	r.check(err)
	r.Cleanup(store.Close)

	clickHouseURL, err := local.FindClickHouse(s.DataDir)
	r.check(err)
	measurements, err := metrics.Open(clickHouseURL, metrics.Retention{})
	r.check(err)
	r.Cleanup(measurements.Close)
	options, err := clickhouse.ParseDSN(clickHouseURL)
	r.check(err)
	s.clickHouse, err = clickhouse.Open(options)
	r.check(err)
	r.Cleanup(func() { s.clickHouse.Close() })

	s.services, err = service.New(config.Config{SecretKey: secretKey, URL: s.URL}, store, measurements)
	r.check(err)
	s.owner, err = s.services.Accounts.Authenticate(ctx, s.Key)
	r.check(err)
}

// addMonitors creates them in bulk, as an import does.
func (r *run) addMonitors(s *stack, count int, spec func(n int) monitor.Spec) []uuid.UUID {
	ctx := context.Background()
	drafts := make([]monitors.Draft, count)
	ids := make([]uuid.UUID, count)
	for n := range drafts {
		ids[n] = db.NewID()
		drafts[n] = monitors.Draft{ID: ids[n], Spec: spec(n)}
	}
	for some := range slices.Chunk(drafts, 5000) {
		r.check(s.services.Store.InTx(ctx, func(tx *db.Tx) error { return s.services.Monitors.CreateIn(ctx, tx, s.owner, some) }))
	}
	return ids
}
