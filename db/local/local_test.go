package local

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
)

func TestMain(m *testing.M) {
	RunChild()
	os.Exit(m.Run())
}

func TestStart(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("long name ", 15))
	p, err := StartPostgres(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Stop()
	c, err := StartClickHouse(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Stop()
	for driver, url := range map[string]string{"pgx": p.URL, "clickhouse": c.URL} {
		db, _ := sql.Open(driver, url)
		if err := db.Ping(); err != nil {
			t.Error(err)
		}
	}
}
