package configsync_test

import (
	_ "embed"
	"fmt"
	"strings"
	"testing"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/service/configsync"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// whole is a file with some of everything, as an export writes it.
//
//go:embed testdata/workspace.yaml
var whole string

// secrets all contain "hush", except the signing secret, which has a format.
var secrets = map[string]string{
	"CHANNEL_CHAT_TOKEN": "123:hush", "CHANNEL_CHAT_SERVER_URL_PASSWORD": "hush/@: #",
	"CHANNEL_OPS_URL": "http://127.0.0.1:9/hush", "CHANNEL_OPS_SECRET": "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=",
	"MONITOR_API_TARGET_TOKEN": "hush1", "MONITOR_API_HTTP_HEADERS_X_API_KEY": `hush: "${X}" #'`,
	"MONITOR_BACKUP_PING_TOKEN": "hush-hush-hush", "STATUS_PAGE_ACME_PASSWORD": "hush hush hush",
}

type workspace struct{ *rig.Rig }

func empty(t testing.TB) workspace {
	w := workspace{rig.New(t)}
	for _, email := range []string{"first@example.test", "second@example.test"} {
		id := db.NewID()
		w.exec("INSERT INTO users (id, email, password_hash, created_at) VALUES ($1, $2, '', now())", id, email)
		w.exec("INSERT INTO memberships (workspace_id, user_id, role, created_at) VALUES ($1, $2, 'member', now())", w.Who.WorkspaceID, id)
	}
	return w
}

func full(t *testing.T) workspace {
	w := empty(t)
	w.apply(configsync.File{Content: whole, Variables: secrets})
	return w
}

func (w workspace) exec(query string, args ...any) {
	_, err := w.Store.Pool.Exec(w.T.Context(), query, args...)
	w.Check(err)
}

// apply returns the report.
func (w workspace) apply(file configsync.File) string {
	w.T.Helper()
	outcome, err := w.ConfigSync.Apply(w.T.Context(), w.Who, file)
	w.Check(err)
	return outcome.Report(false)
}

func (w workspace) export() string { return rig.Must(w.ConfigSync.Export(w.T.Context(), w.Who)) }

func (w workspace) monitorID(name string) (id uuid.UUID) {
	w.T.Helper()
	w.Check(w.Store.Pool.QueryRow(w.T.Context(), "SELECT id FROM monitors WHERE name = $1 AND deleted_at IS NULL", name).Scan(&id))
	return id
}

// rows is all that the workspace has, sealed values included, and the jobs that wait.
func (w workspace) rows() string {
	query := "SELECT count(*)::text FROM river_job"
	for _, table := range rig.Must(w.Store.WorkspaceTables(w.T.Context())) {
		query += " UNION ALL SELECT to_jsonb(t)::text FROM " + table.Name + " t"
	}
	var all strings.Builder
	rows := rig.Must(w.Store.Pool.Query(w.T.Context(), query+" ORDER BY 1"))
	for rows.Next() {
		fmt.Fprintln(&all, rig.Must(rows.Values())[0])
	}
	return all.String()
}

// wantNoWrites fails the test if do writes anything.
func (w workspace) wantNoWrites(do func()) {
	w.T.Helper()
	before := w.rows()
	do()
	if w.rows() != before {
		w.T.Error("the workspace changed")
	}
}

func edited(t *testing.T, pairs ...string) string {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(whole, pairs[i]) {
			t.Fatalf("the file has no %q", pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(whole)
}

func wantEqual(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func wantContains(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
	if strings.Contains(got, "hush") {
		t.Errorf("a secret shows in:\n%s", got)
	}
}
