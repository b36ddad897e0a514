package importer

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
)

// Kuma has no grace period, but its timer restarts with each push, which tolerates a small delay.
const leastPushGrace = 10

func (k *kuma) monitor(row record) {
	item, spec := newMonitor(row["name"], row["type"], "")
	spec.IntervalSeconds = row.int("interval")
	spec.Paused = row.off("active")
	spec.Tags = slices.Clone(k.tags[row["id"]])
	item.Silent = true
	spec.FailThreshold = row.int("maxretries") + 1
	spec.IPFamily = row["ipfamily"]
	spec.TimeoutSeconds = cmp.Or(row.int("timeout"), min(spec.IntervalSeconds*8/10, checkspec.MaxTimeoutSeconds))
	if spec.FailThreshold > 1 {
		spec.RetrySeconds = cmp.Or(row.int("retryinterval"), spec.IntervalSeconds)
	}
	linked := slices.Clone(k.notifications[row["id"]])
	for _, group := range k.groupsOf(row) {
		spec.Tags = append(spec.Tags, group["name"])
		spec.Paused = spec.Paused || group.off("active")
		linked = append(linked, k.notifications[group["id"]]...)
	}
	for _, id := range linked {
		for _, origin := range k.channels[id] {
			item.alertThrough(origin, k.channelNames[id])
		}
	}
	k.check(item, row)
	if row.on("upsidedown") {
		turnUpsideDown(item)
	}
	if row.int("resendinterval") > 0 {
		item.note("It repeated alerts every %d checks; set reminders on its channels.", row.int("resendinterval"))
	}
	if row["description"] != "" && spec.Polled() {
		item.note("Its description is not carried over.")
	}
	if row.on("domainexpirynotification") && spec.Type == "http" {
		k.note("Warnings of a domain's expiry are not carried over; add a monitor of type domain for each domain.")
	}
	if spec.Type != "dns" && len(row["conditions"]) > len("[]") {
		item.note("Its conditions are not carried over.")
	}
	k.monitors[row["id"]] = k.addMonitor(item, "kuma", row["id"], item.Token)
}

func (k *kuma) check(item *Item, row record) {
	spec := item.Monitor
	address := hostPort(row["hostname"], row["port"])
	switch row["type"] {
	case "http", "keyword", "json-query":
		k.http(item, row)
	case "real-browser":
		spec.Type = "http"
		spec.Target = row["url"]
		item.note("It is checked with a plain request, without a browser.")
	case "port":
		spec.Type = "tcp"
		spec.Target = address
		if alert := row["expectedtlsalert"]; alert != "" && alert != "none" {
			item.note("The TLS alert that it expected is not checked.")
		}
	case "ping":
		spec.Type = "icmp"
		spec.Target = row["hostname"]
		spec.ICMP = &checkspec.ICMP{Count: min(row.int("pingcount"), 20)}
	case "dns":
		kumaDNS(item, row)
	case "push":
		grace := min(max((spec.FailThreshold-1)*spec.RetrySeconds, leastPushGrace), monitor.MaxIntervalSeconds)
		if spec.FailThreshold > 1 {
			item.note("Its retries became %d seconds of grace; a push that says down counts at once.", grace)
		}
		spec.Type = monitor.TypeHeartbeat
		spec.FailThreshold = 1
		spec.RetrySeconds = 0
		item.Token = row["pushtoken"]
		spec.Heartbeat = &monitor.Heartbeat{GraceSeconds: &grace, Notes: row["description"]}
	case "smtp":
		encryption := map[string]string{"secure": "tls", "starttls": "starttls", "nostarttls": "none"}[row["smtpsecurity"]]
		spec.Target = hostPort(row["hostname"], cmp.Or(row["port"], "25"))
		spec.SMTP = &checkspec.SMTP{Encryption: encryption}
	case "websocket-upgrade":
		options := k.request(item, row)
		spec.Type = "websocket"
		spec.Target = row["url"]
		spec.WebSocket = &checkspec.WebSocket{
			Subprotocol: row["wssubprotocol"],
			Headers:     options.Headers,
			Username:    options.Username,
			Password:    options.Password,
			TLS:         options.TLS,
		}
		if options.BearerToken != "" || options.OAuth2 != nil {
			item.pause("Its token is not carried over; add an Authorization header.")
		}
	case "postgres", "mysql", "redis":
		kumaDatabaseCheck(item, row)
	case "group":
		item.skip("Groups are not monitors in Stillup. Its members get its name as a tag, and its notifications.")
	case "mqtt", "sip-options", "sqlserver", "mongodb", "oracledb", "rabbitmq", "kafka-producer", "grpc-keyword":
		item.skip("Stillup has no check of type %s; a tcp check can watch its port.", row["type"])
	default:
		item.skip("Stillup has no check of type %q.", row["type"])
	}
}

func turnUpsideDown(item *Item) {
	spec := item.Monitor
	switch spec.Type {
	case "tcp", "icmp":
		spec.ExpectUnreachable = true
	default:
		item.pause("It was upside down, which is not carried over: accept the status that you expect, or expect it to be unreachable.")
	}
}

func kumaDNS(item *Item, row record) {
	resolver, others, _ := strings.Cut(row["dnsresolveserver"], ",")
	if others != "" {
		item.note("Only its first resolver is queried.")
	}
	if resolver != "" {
		resolver = hostPort(resolver, row["port"])
	}
	spec := item.Monitor
	spec.Target = row["hostname"]
	spec.DNS = &checkspec.DNS{RecordType: row["dnsresolvetype"], Resolver: resolver}
	var assertions []checkspec.Assertion
	for i, c := range gjson.Parse(row["conditions"]).Array() {
		value := regexp.QuoteMeta(c.Get("value").String())
		patterns := map[string]string{
			"equals": "^" + value + `\.?$`, "contains": value, "starts_with": "^" + value, "ends_with": value + `\.?$`,
		}
		pattern, known := patterns[c.Get("operator").Str]
		isAlternative := i > 0 && c.Get("andOr").Str == "or"
		if !known || isAlternative {
			item.note("Its conditions are not carried over, so any answer counts.")
			return
		}
		assertions = append(assertions, checkspec.Assertion{Source: checkspec.SourceBody, Op: "matches", Value: "(?m)" + pattern})
	}
	spec.Assertions = assertions
}

func kumaDatabaseCheck(item *Item, row record) {
	spec := item.Monitor
	spec.Target = row["databaseconnectionstring"]
	options := &checkspec.Database{Query: row["databasequery"]}
	switch spec.Type {
	case "postgres":
		spec.Postgres = options
	case "mysql":
		spec.MySQL = options
		options.Password = row["radiuspassword"] // Kuma stores the MySQL password in this column.
	}
}

// members lists the monitors that one of Kuma's stands for: itself, or all within a group.
func (k *kuma) members(id string) (found []record) {
	if k.byID[id]["type"] != "group" {
		if k.monitors[id] == uuid.Nil {
			return nil
		}
		return []record{k.byID[id]}
	}
	for _, row := range k.tables["monitor"] {
		k.steps++
		if k.full() {
			break
		}
		if k.monitors[row["id"]] != uuid.Nil && slices.ContainsFunc(k.groupsOf(row), func(group record) bool { return group["id"] == id }) {
			found = append(found, row)
		}
	}
	return found
}
