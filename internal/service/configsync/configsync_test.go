package configsync_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/configsync"
	"stillup/internal/testenv/rig"
)

func TestAnExportAppliedToAnEmptyInstanceExportsAsTheSameText(t *testing.T) {
	t.Parallel()
	wantEqual(t, full(t).export(), whole)
}

func TestASecondApplyChangesNothingWithOrWithoutTheSecrets(t *testing.T) {
	t.Parallel()
	w := full(t)
	w.Advance(50 * time.Hour)
	w.wantNoWrites(func() {
		wantEqual(t, w.apply(configsync.File{Content: whole, Variables: secrets, Prune: true}), "Nothing to change: 9 unchanged.\n")
		wantEqual(t, w.apply(configsync.File{Content: whole}), "Nothing to change: 9 unchanged.\n")
	})
}

func TestDefaultsThatAreGeneratedOrFollowTheClockAreSetOnce(t *testing.T) {
	t.Parallel()
	w := empty(t)
	file := configsync.File{Content: `
channels: [{type: Webhook, default: yes, config: {url: "http://127.0.0.1:9/"}}]
monitors:
  - {type: heartbeat, ping_token: "${TOKEN}"}
  - {type: http, target: "http://user:hush@127.0.0.1:9/a", http: {headers: {x-a: b}}}
status_pages: [{slug: Acme, title: Acme, monitors: [heartbeat]}]
maintenance: [{title: Now, duration_minutes: 30, tags: [X]}]
rotations: [{name: " Primary ", people: [First@example.test]}]
`}
	wantContains(t, w.apply(file), "+ monitor 127-0-0-1-9-a", "TOKEN is not set, so it gets a new secret", "6 created")
	w.Advance(50 * time.Hour)
	w.wantNoWrites(func() { wantEqual(t, w.apply(file), "Nothing to change: 6 unchanged.\n") })
	wantContains(t, w.export(), "channels: [webhook]")
}

func TestAnEmailChannelWithoutANameIsStillCalledMail(t *testing.T) {
	t.Parallel()
	w := empty(t)
	w.apply(configsync.File{Content: "channels: [{type: email, name: Mail, config: {to: ops@example.test}}]"})
	unnamed := configsync.File{Content: "channels: [{type: email, config: {to: ops@example.test}}]"}
	w.wantNoWrites(func() { wantEqual(t, w.apply(unnamed), "Nothing to change: 1 unchanged.\n") })
}

func TestVariablesReachTheSettingsWhateverTheyHold(t *testing.T) {
	t.Parallel()
	w := full(t)
	w.apply(configsync.File{Content: edited(t,
		"interval_seconds: 30", "interval_seconds: 40", "name: Chat", "name: Talk", "title: Acme", "title: Ours")})
	ctx := t.Context()
	backup := w.monitorID("Nightly backup")
	spec := rig.Must(w.MonitorCache.Read(ctx, w.Store.Queries, []uuid.UUID{w.monitorID("Café: API")}))[0].Spec
	wantEqual(t, spec.HTTP.Headers["X-Api-Key"], secrets["MONITOR_API_HTTP_HEADERS_X_API_KEY"])
	wantEqual(t, spec.HTTP.Headers["X-Price"], "${not a variable}")
	wantEqual(t, spec.Target, "http://127.0.0.1:9/health?v=1&token=hush1")
	wantEqual(t, w.Get(backup).PingURL, "http://stillup.test/ping/hush-hush-hush")
	chat := rig.Must(w.Channels.ListWithSecrets(ctx, w.Store.Queries, w.Who.WorkspaceID))[0].Config.(*channel.Telegram)
	wantEqual(t, chat.Server, "http://bot:hush%2F%40%3A%20%23@127.0.0.1:9")
	if page := rig.Must(w.StatusPages.List(ctx, w.Who))[0]; page.Title != "Ours" || !w.StatusPages.HasPassword(&page, "hush hush hush") {
		t.Error("the page lost its password")
	}
}

func TestADryRunPrintsTheDifferenceWithoutSecretsAndWritesNothing(t *testing.T) {
	t.Parallel()
	w := full(t)
	changed := maps.Clone(secrets)
	changed["CHANNEL_OPS_URL"] = "http://127.0.0.1:9/hush2"
	changed["MONITOR_API_TARGET_TOKEN"] = "hush2"
	changed["STATUS_PAGE_ACME_PASSWORD"] = "hush again"
	changed["PRICE"] = "hush"
	file := configsync.File{Variables: changed, Content: edited(t,
		"    interval_seconds: 30\n", "", "$${not a variable}", "${PRICE}",
		"\nstatus_pages:", "  - {name: New job, type: heartbeat}\n\nstatus_pages:")}
	const lines = `~ channel ops
    config.url: changed
~ monitor api
    target: changed
    http.headers.X-Price: changed
    interval_seconds: 30 -> 60
+ monitor new-job
~ status page acme
    password: changed

`
	w.wantNoWrites(func() {
		wantEqual(t, rig.Must(w.ConfigSync.Plan(t.Context(), w.Who, file)).Report(true),
			lines+"Dry run: 1 to create, 3 to change, 0 to delete, 6 unchanged.\n")
	})
	wantEqual(t, w.apply(file), lines+"1 created, 3 changed, 0 deleted, 6 unchanged.\n")
	wantEqual(t, w.apply(file), "Nothing to change: 10 unchanged.\n")
}

func TestARefusedFileNamesLineAndFieldAndChangesNothing(t *testing.T) {
	t.Parallel()
	w := empty(t)
	variables := maps.Clone(secrets)
	variables["ODD"] = "hush {"
	for _, c := range []struct{ old, new, want string }{
		{
			old: "interval_seconds: 30", new: "interval: 30",
			want: "w.yaml:44: monitors.api.interval: is not a known field; did you mean interval_seconds?",
		},
		{
			old: "interval_seconds: 30", new: "interval_seconds: 30s",
			want: "w.yaml:44: monitors.api.interval_seconds: must be a whole number",
		},
		{
			old: "interval_seconds: 30", new: "interval_seconds: -1",
			want: "w.yaml:44: monitors.api.interval_seconds: must be from 1",
		},
		{
			old: "${CHANNEL_OPS_URL}", new: "${NOPE}",
			want: "w.yaml:18: channels.ops.config.url: needs the variable NOPE, which is not set",
		},
		{
			old: "op: equals\n        value: \"true\"", new: "op: matches\n        value: (${ODD}",
			want: "w.yaml:31: monitors.api.assertions.0.value:",
		},
		{
			old: "type: telegram", new: "type: pigeon",
			want: "w.yaml:7: channels.chat.type: must be one of email",
		},
		{
			old: "depends_on: [db]", new: "depends_on: [dbb]",
			want: "w.yaml:45: monitors.api.depends_on.0: names dbb, which is not the key of a monitor",
		},
		{
			old: "paused: true", new: "depends_on: [api]",
			want: "w.yaml:45: monitors.api.depends_on: would make a cycle: db depends on this monitor",
		},
		{
			old: "key: db", new: "key: API",
			want: "w.yaml:56: monitors.2.key: is api, as on line 23",
		},
		{
			old: "${MONITOR_BACKUP_PING_TOKEN}", new: "${ODD}",
			want: "w.yaml:54: monitors.backup.ping_token: must be 8 to 128",
		},
		{
			old: "people: [first@example.test]", new: "people: [third@example.test]",
			want: "w.yaml:98: policies.production.steps.1.people.0: names third@example.test, who is not a member",
		},
		// The last thing to be saved, and refused only by its operation.
		{
			old: "name: Production", new: "name: ''",
			want: "w.yaml:93: policies.production.name:",
		},
	} {
		t.Run(c.new, func(t *testing.T) {
			file := configsync.File{Name: "w.yaml", Content: edited(t, c.old, c.new), Variables: variables}
			w.wantNoWrites(func() {
				_, err := w.ConfigSync.Apply(t.Context(), w.Who, file)
				wantContains(t, fmt.Sprint(err), c.want)
			})
		})
	}
}

func TestAKeptSecretDoesNotFollowAChannelToAnotherHost(t *testing.T) {
	t.Parallel()
	w := full(t)
	_, err := w.ConfigSync.Apply(t.Context(), w.Who, configsync.File{Content: edited(t, "@127.0.0.1:9", "@127.0.0.2:9")})
	wantContains(t, fmt.Sprint(err), "stillup.yaml:9: channels.chat.config.token: must be typed again, since the change of server_url")
}

func TestAKeptSecretDoesNotFollowAMonitorToAnotherHost(t *testing.T) {
	t.Parallel()
	w := full(t)
	file := configsync.File{Content: edited(t, "127.0.0.1:9/health", "127.0.0.2:9/health")}
	_, err := w.ConfigSync.Apply(t.Context(), w.Who, file)
	wantContains(t, fmt.Sprint(err), "monitors.api.http.headers: must be typed again, since the change of target")
	file.Variables = secrets
	wantContains(t, w.apply(file), "1 changed")
}

func TestOnlyPruningDeletesAndOnlyInTheFilesSections(t *testing.T) {
	t.Parallel()
	w := full(t)
	file := configsync.File{Content: "maintenance: []\nrotations: []\npolicies: []\n"}
	w.wantNoWrites(func() { wantContains(t, w.apply(file), "does not list 3 more") })
	file.Prune = true
	wantEqual(t, w.apply(file), "- maintenance window patch-night\n- rotation primary\n- policy production\n\n"+
		"0 created, 0 changed, 3 deleted, 0 unchanged.\n")
	kept, _, _ := strings.Cut(whole, "maintenance:")
	wantEqual(t, w.export(), kept+"maintenance: []\n\nrotations: []\n\npolicies: []\n")

	wantContains(t, w.apply(configsync.File{Content: "channels: []\nmonitors: []\nstatus_pages: []", Prune: true}), "6 deleted")
	if strings.Contains(w.export(), "key:") {
		t.Error("something is left")
	}
}

func TestARotationIsPrunedWithTheStepThatUsedIt(t *testing.T) {
	t.Parallel()
	w := full(t)
	w.apply(configsync.File{Content: "policies: [{name: Production, steps: [{rotations: [primary], channels: [ops]}]}]"})
	_, err := w.ConfigSync.Apply(t.Context(), w.Who, configsync.File{Content: "rotations: []", Prune: true})
	wantContains(t, fmt.Sprint(err), "stillup.yaml:1: rotations: the policy Production uses this rotation")
	file := configsync.File{Content: "rotations: []\npolicies: [{name: Production, steps: [{channels: [ops]}]}]", Prune: true}
	wantContains(t, w.apply(file), "- rotation primary", "steps.0.rotations: [primary] -> (none)")
}

func TestAFileCannotReferToWhatItPrunes(t *testing.T) {
	t.Parallel()
	w := full(t)
	file := configsync.File{Content: "monitors: [{name: Job, type: heartbeat, depends_on: [db], channels: [ops]}]", Prune: true}
	_, err := w.ConfigSync.Apply(t.Context(), w.Who, file)
	wantEqual(t, fmt.Sprint(err), "stillup.yaml:1: monitors.job.depends_on.0: names db, which is not the key of a monitor")
	file.Prune = false
	wantContains(t, w.apply(file), "1 created")
}

func TestKeysOutliveARenameAndCanBeChanged(t *testing.T) {
	t.Parallel()
	w := empty(t)
	id := w.Monitor("Shop")
	var exported string
	w.wantNoWrites(func() { exported = w.export() })
	wantContains(t, w.apply(configsync.File{Content: exported}), "Nothing to change")
	rig.Must(w.Monitors.Update(t.Context(), w.Who, id, func(s *monitor.Spec) error {
		s.Name = "Store"
		return nil
	}))
	wantContains(t, w.apply(configsync.File{Content: exported}), "~ monitor shop\n    name: Store -> Shop")

	wantContains(t, w.apply(configsync.File{Content: strings.Replace(exported, "key: shop", "key: web", 1), Prune: true}), "Nothing to change")
	wantContains(t, w.export(), "key: web")
	if w.monitorID("Shop") != id {
		t.Error("the monitor was replaced")
	}
}

func TestWhatWasMadeByHandIsAdoptedNotDuplicated(t *testing.T) {
	t.Parallel()
	w := empty(t)
	first := w.Monitor("Shop")
	w.Monitor("shop", func(s *monitor.Spec) { s.Paused = true })
	w.Monitor("Магазин")
	reader := w.Who
	reader.Role = actor.Viewer
	var exported string
	w.wantNoWrites(func() { exported = rig.Must(w.ConfigSync.Export(t.Context(), reader)) })
	wantContains(t, exported, "key: shop\n    name: Shop", "key: shop-2\n    name: shop")
	if _, err := w.ConfigSync.Plan(t.Context(), reader, configsync.File{Content: exported}); !fault.Is(err, fault.CodeForbidden) {
		t.Errorf("a viewer got %v", err)
	}
	wantContains(t, rig.Must(w.ConfigSync.Plan(t.Context(), w.Who, configsync.File{Content: exported})).Report(true), "Nothing to change: 3")
	file := configsync.File{Content: `monitors: [{key: web, name: Shop, type: http, target: "http://127.0.0.1:9/new"}]`}
	wantContains(t, w.apply(file), "~ monitor web")
	wantEqual(t, w.Get(first).Spec.Target, "http://127.0.0.1:9/new")
}

func TestAnotherWorkspaceSharesNoKeys(t *testing.T) {
	t.Parallel()
	w := full(t)
	other := w.Workspace(false)
	_, err := w.ConfigSync.Apply(t.Context(), other, configsync.File{Content: "monitors: [{type: heartbeat, channels: [ops]}]"})
	wantContains(t, fmt.Sprint(err), "names ops, which is not the key of a channel")
	rig.Must(w.ConfigSync.Apply(t.Context(), other, configsync.File{Content: "monitors: [{key: api, type: heartbeat}]", Prune: true}))
	wantEqual(t, w.export(), whole)
}

func TestAnExportStillAppliesAfterWhatItNamedIsGone(t *testing.T) {
	t.Parallel()
	w := full(t)
	w.apply(configsync.File{Content: "maintenance: [{title: Move, duration_minutes: 5, monitors: [api]}]"})
	w.Check(w.Monitors.Delete(t.Context(), w.Who, []uuid.UUID{w.monitorID("Café: API")}))
	w.exec("DELETE FROM users WHERE email = 'first@example.test'")
	exported := w.export()
	wantContains(t, exported, "people: [second@example.test, former-member-1, second@example.test]")
	w.wantNoWrites(func() { wantContains(t, w.apply(configsync.File{Content: exported}), "Nothing to change") })
}

func TestApplyingLeavesAComponentsStatusAlone(t *testing.T) {
	t.Parallel()
	w := full(t)
	page := rig.Must(w.StatusPages.List(t.Context(), w.Who))[0]
	rig.Must(w.StatusPages.SetStatus(t.Context(), w.Who, page.ID, page.Components[1].ID, statuspage.Status("major_outage")))
	w.apply(configsync.File{Content: edited(t, "title: Acme", "title: Ours")})
	after := rig.Must(w.StatusPages.Get(t.Context(), w.Who, page.ID)).Components[1]
	wantEqual(t, fmt.Sprint(after.ID, after.Status), fmt.Sprint(page.Components[1].ID, statuspage.Status("major_outage")))
}

func BenchmarkTenThousandMonitors(b *testing.B) {
	w := empty(b)
	var file strings.Builder
	file.WriteString("monitors:\n")
	for i := range 10_000 {
		fmt.Fprintf(&file, "  - name: Site %d\n    type: http\n    target: http://127.0.0.1:9/%d\n", i, i)
	}
	step := func(name string, do func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				do()
			}
		})
	}
	step("create and roll back", func() { rig.Must(w.ConfigSync.Plan(b.Context(), w.Who, configsync.File{Content: file.String()})) })
	w.apply(configsync.File{Content: file.String()})
	step("apply again", func() { w.apply(configsync.File{Content: file.String()}) })
	step("export", func() { w.export() })
}

func TestAnEmailChannelWithoutANameKeepsTheKeyMail(t *testing.T) {
	t.Parallel()
	file := configsync.File{Content: "channels: [{type: email, config: {to: ops@example.test}}]"}
	wantContains(t, empty(t).apply(file), "+ channel mail\n")
}
