package metrics

import (
	"io/fs"
	"strings"
	"testing"

	"stillup/migrations"
)

func TestEveryTableGetsAReplicatedEngine(t *testing.T) {
	schema, err := replicated(migrations.ClickHouse)
	if err != nil {
		t.Fatal(err)
	}
	names, _ := fs.Glob(schema, "*.sql")
	tables := 0
	engines := 0
	for _, name := range names {
		sql, _ := fs.ReadFile(schema, name)
		tables += strings.Count(string(sql), "CREATE TABLE")
		engines += strings.Count(string(sql), "ENGINE = Replicated")
		if strings.Contains(string(sql), "non_replicated") {
			t.Errorf("%s keeps a setting that replicated tables ignore", name)
		}
	}
	if tables != len(Tables) || engines != tables {
		t.Errorf("%d tables, %d of them replicated and %d in a backup", tables, engines, len(Tables))
	}
}
