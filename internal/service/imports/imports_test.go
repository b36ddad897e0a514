package imports_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/fault"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/imports"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// No worker runs in a rig, so nothing that is imported is dialled.
func sample(name string) string {
	return string(rig.Must(os.ReadFile("../../formats/importer/testdata/" + name)))
}

func run(r *rig.Rig, who actor.Actor, content string, dry bool) imports.Report {
	plan := rig.Must(importer.Read(strings.NewReader(content), importer.Options{Now: r.Now()}))
	return rig.Must(r.Imports.Import(r.T.Context(), who, imports.Part{Items: plan.Items, DryRun: dry}))
}

func wantCounts(t *testing.T, report imports.Report, want string) {
	t.Helper()
	got := fmt.Sprint(report.Count(imports.Added, ""), report.Count(imports.Exists, ""), report.Count(imports.Skipped, ""))
	if got != want {
		t.Fatalf("added, existing and skipped are %s, want %s: %+v", got, want, report.Outcomes[:min(len(report.Outcomes), 40)])
	}
}

func named(report imports.Report, name string) imports.Outcome {
	return report.Outcomes[slices.IndexFunc(report.Outcomes, func(o imports.Outcome) bool { return o.Name == name })]
}

func token(r *rig.Rig, id uuid.UUID) string {
	return rig.Must(r.Heartbeats.Tokens(r.T.Context(), r.Who.WorkspaceID, []uuid.UUID{id}))[id]
}

func TestLinksAndTokensAreKeptAndASecondImportAddsNothing(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	database := sample("kuma.db")
	wantCounts(t, run(r, r.Who, database, true), "35 0 0")
	report := run(r, r.Who, database, false)
	wantCounts(t, report, "35 0 0")
	api := r.Get(named(report, "API").ID)
	page := rig.Must(r.StatusPages.Get(ctx, r.Who, named(report, "Shop status").ID))
	window := rig.Must(r.Maintenance.Get(ctx, r.Who, named(report, "Patching").ID))
	if api.Spec.Channels[0] != named(report, "Team chat").ID || page.Components[1].MonitorID != api.ID || window.Monitors[0] != api.ID {
		t.Errorf("links were lost: %+v, %+v, %+v", api.Spec, page.Spec, window.Spec)
	}
	if got := token(r, named(report, "Backup").ID); got != "Zx81kqP0aB" {
		t.Errorf("the token is %q", got)
	}

	rig.Must(r.Monitors.Update(ctx, r.Who, api.ID, func(spec *monitor.Spec) error {
		spec.Name = "Renamed"
		return nil
	}))
	wantCounts(t, run(r, r.Who, database, false), "0 35 0")
	r.Check(r.Channels.Delete(ctx, r.Who, named(report, "Team chat").ID))
	wantCounts(t, run(r, r.Who, database, false), "1 34 0")
}

func TestAnotherWorkspaceGetsItsOwnTokenSlugAndQuota(t *testing.T) {
	r := rig.New(t)
	run(r, r.Who, sample("kuma.db"), false)
	other := r.Workspace(false)
	rig.Must(r.Store.Pool.Exec(t.Context(), "UPDATE workspaces SET max_monitors = 30 WHERE id = $1", other.WorkspaceID))
	report := run(r, other, sample("kuma.db"), false)
	wantCounts(t, report, "33 0 2")
	for name, note := range map[string]string{
		"Backup": "new ping URL", "Shop status": "/status/shop-", "Port 10": "from 5 to 10", "Port 39": "at most 30",
	} {
		t.Run(name, func(t *testing.T) {
			if got := strings.Join(named(report, name).Notes, " "); !strings.Contains(got, note) {
				t.Errorf("the notes are %q, want %q", got, note)
			}
		})
	}
	if url := named(report, "Backup").PingURL; url == "" || strings.Contains(url, "Zx81kqP0aB") {
		t.Errorf("the ping URL is %q", url)
	}
}

func TestAnItemCannotReferToAnotherWorkspacesMonitor(t *testing.T) {
	r := rig.New(t)
	plan := rig.Must(importer.Read(strings.NewReader("http://127.0.0.1:9/"), importer.Options{}))
	ours := rig.Must(r.Imports.Import(t.Context(), r.Who, imports.Part{Items: plan.Items})).Outcomes[0].ID
	spec := maintenance.Spec{Title: "Theirs", DurationMinutes: 5, Monitors: []uuid.UUID{ours, plan.Items[0].Origin}}
	part := imports.Part{Items: []importer.Item{{Origin: uuid.New(), Kind: importer.KindWindow, Maintenance: &spec}}}
	wantCounts(t, rig.Must(r.Imports.Import(t.Context(), r.Workspace(false), part)), "0 0 1")
}

func TestGatusJobsKeepTheirBearerTokens(t *testing.T) {
	r := rig.New(t)
	report := run(r, r.Who, sample("gatus.yaml"), false)
	wantCounts(t, report, "7 0 1")
	if token(r, named(report, "Nightly job").ID) != heartbeats.GatusToken("core_nightly-job", "potato") {
		t.Error("the external endpoint's token was lost")
	}
}

func TestAMonitorMadeByHandIsNotAddedAgain(t *testing.T) {
	r := rig.New(t)
	r.Monitor("Shop")
	wantCounts(t, run(r, r.Who, "name,url\nShop,http://127.0.0.1:9/\nBlog,http://127.0.0.1:9/blog", false), "1 1 0")
}

func TestAnUploadRunsAPartAtATimeAndIsThenForgotten(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	var list strings.Builder
	for n := range importer.MaxPartItems + 1 {
		fmt.Fprintf(&list, "http://127.0.0.1:9/%d\n", n)
	}
	id := rig.Must(r.Imports.Preview(ctx, r.Who, "list.txt", strings.NewReader(list.String()), importer.Options{}))
	r.Check(r.Imports.Start(ctx, r.Who, id))
	for _, done := range []int{1000, 1001, 1001} {
		r.Check(r.Imports.Continue(ctx, imports.Task{Upload: id, Who: r.Who}))
		if upload := rig.Must(r.Imports.Upload(ctx, r.Who, id)); upload.Done != done || upload.Running() != (done == 1000) {
			t.Fatalf("%d are done, want %d", upload.Done, done)
		}
	}
	wantCounts(t, rig.Must(r.Imports.Upload(ctx, r.Who, id)).Report, "1001 0 0")
	r.Advance(25 * time.Hour)
	r.Check(r.Imports.DeleteOldUploads(ctx))
	if _, err := r.Imports.Upload(ctx, r.Who, id); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("got %v", err)
	}
}
