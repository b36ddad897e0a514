package testenv

import (
	"context"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"stillup/db/local"
	"stillup/db/metrics"
)

type clickHouseServer struct {
	url   *url.URL
	admin clickhouse.Conn
}

var clickHouse = sync.OnceValues(func() (*clickHouseServer, error) {
	u, err := startEngine(local.StartClickHouse)
	if err != nil {
		return nil, err
	}
	options, err := clickhouse.ParseDSN(u.String())
	if err != nil {
		return nil, err
	}
	admin, err := clickhouse.Open(options)
	if err != nil {
		return nil, err
	}
	AtExit(func() { admin.Close() })
	return &clickHouseServer{u, admin}, nil
})

// ClickHouseURL names an empty database, which is dropped after the test.
func ClickHouseURL(t testing.TB) string {
	t.Helper()
	server, err := clickHouse()
	must(t, err)
	name := newDatabaseName()
	must(t, server.admin.Exec(context.Background(), "CREATE DATABASE "+name+" ENGINE = Atomic"))
	t.Cleanup(func() {
		if err := server.admin.Exec(context.Background(), "DROP DATABASE "+name); err != nil {
			t.Errorf("testenv: %v", err)
		}
	})
	return withDatabase(server.url, name)
}

// Metrics is a migrated ClickHouse database of the test's own. Rows expire by
// the real clock, so it keeps them long enough for tests that set theirs back.
func Metrics(t testing.TB) *metrics.Store {
	t.Helper()
	const decades = 30 * 365 * 24 * time.Hour
	store, err := metrics.Open(ClickHouseURL(t), metrics.Retention{Successes: decades, Failures: decades, Rollups: decades})
	must(t, err)
	t.Cleanup(store.Close)
	must(t, store.Migrate(context.Background()))
	return store
}
