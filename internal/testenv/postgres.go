package testenv

import (
	"context"
	"net/url"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"stillup/db"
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

// Store is a migrated database of the test's own.
func Store(t testing.TB) *db.Store {
	t.Helper()
	store, err := db.Open(context.Background(), MigratedPostgresURL(t))
	must(t, err)
	t.Cleanup(store.Close)
	return store
}

// MigratedPostgresURL is Store for a test that opens the database itself.
func MigratedPostgresURL(t testing.TB) string {
	t.Helper()
	must(t, migrateTemplate())
	return clonePostgres(t, migratedTemplate)
}

const migratedTemplate = "migrated"

var migrateTemplate = sync.OnceValue(func() error {
	ctx := context.Background()
	server, err := postgres()
	if err != nil {
		return err
	}
	if _, err := server.admin.Exec(ctx, "CREATE DATABASE "+migratedTemplate); err != nil {
		return err
	}
	store, err := db.Open(ctx, withDatabase(server.url, migratedTemplate))
	if err != nil {
		return err
	}
	defer store.Close()
	return store.Migrate(ctx)
})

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
