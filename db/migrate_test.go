package db_test

import (
	"strings"
	"sync"
	"testing"

	"stillup/db"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestConcurrentStartsMigrateOnceAndANewerSchemaIsRefused(t *testing.T) {
	url := testenv.PostgresURL(t)
	ctx := t.Context()
	var starts sync.WaitGroup
	var store *db.Store
	for range 4 {
		store = rig.Must(db.Open(ctx, url))
		t.Cleanup(store.Close)
		migrate := store.Migrate
		starts.Go(func() {
			if err := migrate(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	starts.Wait()

	rig.Must(store.Pool.Exec(ctx, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, true)"))
	if err := store.Migrate(ctx); err == nil || !strings.Contains(err.Error(), "run a newer Stillup") {
		t.Errorf("got %v", err)
	}
}
