package importer

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

var now = time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)

func sample(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func planOf(t *testing.T, content string, options Options) *Plan {
	t.Helper()
	options.Now = now
	plan, err := Read(strings.NewReader(content), options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// want compares JSON paths of the named item with their values; one that starts with ~ need only be contained.
func want(t *testing.T, plan *Plan, name string, pathsAndValues ...string) Item {
	t.Helper()
	i := slices.IndexFunc(plan.Items, func(item Item) bool { return item.Name == name })
	if i < 0 {
		t.Fatalf("no item %q in %+v", name, plan.Items)
	}
	encoded, _ := json.Marshal(plan.Items[i])
	for pair := range slices.Chunk(pathsAndValues, 2) {
		got := gjson.GetBytes(encoded, pair[0]).String()
		part, loose := strings.CutPrefix(pair[1], "~")
		matches := got == pair[1]
		if loose {
			matches = strings.Contains(got, part)
		}
		if !matches {
			t.Errorf("%s: %s is %q, want %q in %.600s", name, pair[0], got, pair[1], encoded)
		}
	}
	return plan.Items[i]
}

func TestAKumaBackupKeepsItsMeaning(t *testing.T) {
	plan := planOf(t, sample(t, "kuma.json"), Options{})
	chat := want(t, plan, "Team chat", "channel.type", "slack", "channel.default", "true")
	want(t, plan, "Café", "monitor.interval_seconds", "30", "monitor.fail_threshold", "3", "monitor.retry_seconds", "20",
		"monitor.timeout_seconds", "24",
		"monitor.assertions.0.op", "not_contains", "monitor.http.accepted_status", `["200-299","401"]`, "monitor.http.password", "hunter2",
		"monitor.tags", `["env:prod","shop"]`, "monitor.channels", `["`+chat.Origin.String()+`"]`, "notes", "~through Pager")
	want(t, plan, "Backup", "monitor.type", "heartbeat", "monitor.interval_seconds", "3600", "token", "Zx81kqP0aB", "silent", "true")
	want(t, plan, "Closed port", "monitor.target", "db.example.test:5432", "monitor.expect_unreachable", "true", "monitor.paused", "true")
	want(t, plan, "Container", "skipped", "~docker")
	want(t, plan, "Pager", "skipped", "~Opsgenie")
}

func TestAKumaDatabaseBringsPagesAndMaintenance(t *testing.T) {
	plan := planOf(t, sample(t, "kuma.db"), Options{})
	api := want(t, plan, "API", "monitor.timeout_seconds", "5", "monitor.http.body", strings.Repeat("x", 2000),
		"monitor.assertions.0.op", "lt", "monitor.channels.#", "1")
	want(t, plan, "Port 39", "monitor.target", "127.0.0.1:39")
	want(t, plan, "Shop status", "status_page.components.#.name", `["Backup","API"]`,
		"status_page.components.1.monitor_id", api.Origin.String())
	want(t, plan, "Patching", "maintenance.schedule", "0 3 * * 0", "maintenance.timezone", "Europe/Berlin",
		"maintenance.monitors.0", api.Origin.String())
	if len(plan.Items) != 35 || !strings.Contains(strings.Join(plan.Notes, " "), "kuma.db-wal") {
		t.Errorf("got %d items and the notes %q", len(plan.Items), plan.Notes)
	}
}

func TestOnlyWholeTransactionsOfTheLogCount(t *testing.T) {
	database := sample(t, "kuma.db")
	log := []byte(sample(t, "kuma.db-wal"))
	want(t, planOf(t, database, Options{WAL: bytes.NewReader(log)}), "Nightly backup")
	log[len(log)-1]++
	want(t, planOf(t, database, Options{WAL: bytes.NewReader(log)}), "Backup")
}

func TestGatusKeepsConditionsAndThresholds(t *testing.T) {
	plan := planOf(t, sample(t, "gatus.yaml"), Options{})
	want(t, plan, "Café API", "monitor.interval_seconds", "300", "monitor.retry_seconds", "300", "monitor.fail_threshold", "4",
		"monitor.recover_threshold", "2",
		"monitor.http.accepted_status", `["200","429"]`, "monitor.assertions.#.value", `["UP","300"]`,
		"monitor.assertions.0.path", "data.0.state", "notes", "~[IP]")
	want(t, plan, "Café API certificate", "monitor.tls.min_days", "2", "monitor.channels.#", "1")
	want(t, plan, "Zone", "monitor.type", "dns", "monitor.dns.expected.0", "192.0.2.1", "monitor.timeout_seconds", "3")
	want(t, plan, "Nightly job", "gatus_key", "core_nightly-job", "token", "potato", "monitor.interval_seconds", "1800")
	want(t, plan, "Maintenance", "maintenance.schedule", "0 23 * * Mon,Thu", "maintenance.tags.0", "gatus")
	want(t, plan, "Status", "status_page.access", "members", "status_page.components.#", "3")
	want(t, plan, "Private", "skipped", "~PRIVATE_KEY")
}

func TestGatusVariablesExpandButNotOurOwn(t *testing.T) {
	options := Options{Lookup: func(string) (string, bool) { return "abc", true }}
	want(t, planOf(t, sample(t, "gatus.yaml"), options), "Private", "monitor.target", "https://example.test/?key=abc")
	want(t, planOf(t, strings.Replace(sample(t, "gatus.yaml"), "PRIVATE_KEY", "STILLUP_API_KEY", 1), options), "Private",
		"skipped", "~STILLUP_API_KEY")
}

func TestEachGatusCondition(t *testing.T) {
	for _, tc := range []struct{ condition, path, want string }{
		{
			condition: "[STATUS] < 400",
			path:      "monitor.http.accepted_status",
			want:      `["200-299"]`,
		}, // listing a redirect would stop it being followed
		{condition: "[STATUS] == 301", path: "monitor.http.accepted_status", want: `["301"]`},
		{condition: "500 > [STATUS]", path: "monitor.http.accepted_status", want: `["200-299","400-499"]`},
		{condition: "[CONNECTED] == false", path: "monitor.expect_unreachable", want: "true"},
		{condition: "[RESPONSE_TIME] <= 1s", path: "monitor.assertions.0.value", want: "1000.000001"},
		{condition: "[BODY] != pat(*error*)", path: "monitor.assertions.0.op", want: "not_contains"},
		{condition: "[BODY].name == pat(jo*)", path: "monitor.assertions.0.value", want: "(?s)^jo.*$"},
		{condition: "len([BODY].items) > 2", path: "monitor.assertions.0.path", want: "items.#"},
		{condition: "has([BODY].id) == true", path: "monitor.assertions.0.op", want: "exists"},
		{condition: "has([BODY].errors) == false", path: "notes", want: "~is not carried over"},
		{condition: "[BODY].a == [BODY].b", path: "notes", want: "~is not carried over"},
	} {
		t.Run(tc.condition, func(t *testing.T) {
			want(t, planOf(t, "endpoints:\n- {name: A, url: 'https://example.test', conditions: ['"+tc.condition+"']}", Options{}), "A",
				tc.path, tc.want)
		})
	}
}

func TestHealthchecksKeepsPingTokens(t *testing.T) {
	plan := planOf(t, sample(t, "healthchecks.json"), Options{})
	want(t, plan, "Backup", "token", "31365bce-8da9-4729-8ff3-aaa71d56b712", "monitor.heartbeat.timezone", "Europe/Riga",
		"monitor.heartbeat.grace_seconds", "900",
		"monitor.heartbeat.keywords.failure", `["ERROR","FATAL"]`, "monitor.heartbeat.post_only", "true",
		"monitor.heartbeat.resume_on_ping", "", "silent", "true")
	want(t, plan, "Sync", "token", "", "monitor.interval_seconds", "3600", "monitor.paused", "true")
}

func TestUptimeRobotsFormatsAgree(t *testing.T) {
	const v3 = `{"data": [{"id": 7, "friendlyName": "Home", "url": "https://example.test", "type": "KEYWORD",
		"keywordType": "ALERT_NOT_EXISTS", "keywordValue": "Welcome"}]}
		{"data": [{"id": 8, "friendlyName": "Mail", "url": "mail.example.test", "type": "PORT", "port": 25, "status": "PAUSED"}]}`
	plan := planOf(t, sample(t, "uptimerobot.json"), Options{})
	want(t, plan, "Home", "monitor.assertions.0.op", "contains", "monitor.interval_seconds", "300")
	want(t, plan, "Mail", "monitor.target", "mail.example.test:25", "monitor.paused", "true")
	sameItems(t, plan, planOf(t, sample(t, "uptimerobot.csv"), Options{}))
	sameItems(t, plan, planOf(t, v3, Options{}))
}

func TestACrontabBecomesHeartbeatsWithoutItsCommands(t *testing.T) {
	content := sample(t, "crontab.txt")
	plan := planOf(t, content, Options{})
	want(t, plan, "Nightly backup", "monitor.heartbeat.schedule", "30 2 * * *", "monitor.heartbeat.timezone", "Europe/Berlin",
		"token", "31365bce-8da9-4729-8ff3-aaa71d56b712")
	want(t, plan, "warm", "skipped", "~start-up")
	if encoded, _ := json.Marshal(plan); strings.Contains(string(encoded), "hunter2") {
		t.Error("a command's password is in the plan")
	}
	pinging := planOf(t, strings.Replace(content, "sync.py", "sync.py; curl -fsS https://stillup.example.test/ping/abcdefgh/$?", 1),
		Options{})
	if want(t, plan, "sync.py").Origin != want(t, pinging, "sync.py").Origin {
		t.Error("adding the ping made it another job")
	}
}

func TestASheetListsBadRowsAndKeepsTheRest(t *testing.T) {
	plan := planOf(t, sample(t, "sheet.csv")+"Vague,https://example.test/v,1.200,,\nBlank,,,,\nDatabase,tcp://db.example.test:5432,120,,\n",
		Options{})
	want(t, plan, "Café", "monitor.tags", `["prod","web"]`, "monitor.assertions.0.value", "Espresso")
	want(t, plan, "Shop, EU", "monitor.target", "https://shop.example.test", "monitor.interval_seconds", "300")
	want(t, plan, "Database", "monitor.type", "tcp", "notes", "~more than once")
	want(t, plan, "Vague", "skipped", "~unclear")
	want(t, plan, "Blank", "skipped", "~no URL")
}

func sameItems(t *testing.T, a, b *Plan) {
	t.Helper()
	first, _ := json.Marshal(a.Items)
	if second, _ := json.Marshal(b.Items); !bytes.Equal(first, second) {
		t.Errorf("the items differ:\n%s\n%s", first, second)
	}
}
