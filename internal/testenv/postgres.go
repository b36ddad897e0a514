package testenv

import (
	"context"
	"net/url"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"stillup/db/local"
)

type postgresServer struct {
	url   *url.URL
	admin *pgxpool.Pool
}

var postgres = sync.OnceValues(func() (*postgresServer, error) {
	u, err := startEngine(local.StartPostgres)
	if err != nil {
		return nil, err
	}
	admin, err := pgxpool.New(context.Background(), u.String())
	if err != nil {
		return nil, err
	}
	AtExit(admin.Close)
	return &postgresServer{u, admin}, nil
})

// PostgresURL names an empty database, which is dropped after the test.
func PostgresURL(t testing.TB) string {
	t.Helper()
	return clonePostgres(t, "template1")
}

func clonePostgres(t testing.TB, template string) string {
	t.Helper()
	server, err := postgres()
	must(t, err)
	name := newDatabaseName()
	_, err = server.admin.Exec(context.Background(), "CREATE DATABASE "+name+" TEMPLATE "+template+" STRATEGY FILE_COPY")
	must(t, err)
	t.Cleanup(func() {
		if _, err := server.admin.Exec(context.Background(), "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			t.Errorf("testenv: %v", err)
		}
	})
	return withDatabase(server.url, name)
}
