package testenv

import (
	"context"
	"net/url"
	"sync"
	"testing"

	"github.com/ClickHouse/clickhouse-go/v2"

	"stillup/db/local"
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
