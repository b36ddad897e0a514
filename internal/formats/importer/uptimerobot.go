package importer

import (
	"cmp"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/tidwall/gjson"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
)

const (
	formatUptimeRobot = "a list of UptimeRobot's monitors"
	robotInterval     = 300
)

// Version 2 of the API has numbers where version 3 and the CSV have words.
var (
	robotTypes   = map[string]string{"1": "http", "2": "keyword", "3": "ping", "4": "port", "5": "heartbeat", "https": "http"}
	robotPorts   = map[string]string{"1": "80", "2": "443", "3": "21", "4": "25", "5": "110", "6": "143"}
	robotMethods = map[string]string{"1": "HEAD", "2": "GET", "3": "POST", "4": "PUT", "5": "PATCH", "6": "DELETE", "7": "OPTIONS"}
)

func (b *builder) uptimeRobot(top record, list gjson.Result) {
	for m := range b.records(list) {
		b.robotMonitor(m)
	}
	const incomplete = "The file may hold only some pages of the list; import the others too."
	page := recordOf(gjson.Parse(top["pagination"]))
	hasMorePages := page.int("total") > len(b.Items) && page.int("offset")+page.int("limit") < page.int("total")
	if top["nextlink"] != "" || hasMorePages {
		b.note(incomplete)
	}
}

func (b *builder) robotMonitor(row record) {
	b.Format = formatUptimeRobot
	b.note("Alert contacts are not carried over, so monitors get this workspace's default channels.")
	kind := cmp.Or(robotTypes[fold(row["type"])], fold(row["type"]))
	item, spec := newMonitor(row["friendlyname"], kind, cmp.Or(row["url"], row["urlip"]))
	spec.IntervalSeconds = cmp.Or(row.int("interval"), robotInterval)
	spec.TimeoutSeconds = row.int("timeout")
	spec.Paused = row["status"] == "0" || fold(row["status"]) == "paused"
	if row.int("interval") == 0 {
		b.note("Where the file gives no interval, it is 5 minutes.")
	}
	for _, tag := range gjson.Parse(row["tags"]).Array() {
		spec.Tags = append(spec.Tags, cmp.Or(tag.Get("name").Str, tag.Str))
	}
	switch kind {
	case "http", "keyword", "api":
		robotHTTP(item, row, kind)
	case "ping":
		spec.Type = "icmp"
	case "port":
		spec.Type = "tcp"
		port := cmp.Or(strings.TrimLeft(strings.TrimSuffix(row["port"], ".0"), "0"), robotPorts[row["subtype"]])
		spec.Target = hostPort(hostOf(spec.Target), port)
	case "heartbeat":
		item.Token = path.Base(spec.Target)
		spec.Target = ""
		spec.Heartbeat = &monitor.Heartbeat{}
		if row.has("graceperiod") {
			spec.Heartbeat.GraceSeconds = new(row.int("graceperiod"))
		}
		item.note("Its job must now call /ping/TOKEN here, with the token that it has.")
	default:
		item.skip("Its type %q is not carried over; add it by hand.", row["type"])
	}
	b.addMonitor(item, "uptimerobot", cmp.Or(strings.TrimSuffix(row["id"], ".0"), row["friendlyname"]))
}

func robotHTTP(item *Item, row record, kind string) {
	spec := item.Monitor
	spec.Type = "http"
	spec.HTTP = &checkspec.HTTP{
		Method:         cmp.Or(row["httpmethodtype"], robotMethods[row["httpmethod"]]),
		Username:       row["httpusername"],
		Password:       row["httppassword"],
		Headers:        row.headers(item, "customhttpheaders"),
		Body:           cmp.Or(row["postvaluedata"], row["postvalue"]),
		AcceptedStatus: listedStatus(!row.off("followredirections"), row.list("successhttpresponsecodes")),
	}
	if row.off("followredirections") {
		spec.HTTP.MaxRedirects = new(0)
	}
	if spec.HTTP.Body != "" {
		defaultContentType(spec.HTTP, "application/json")
		item.note("Its body is sent as it stands in the file, as JSON unless a header says otherwise.")
	}
	if row["httpauthtype"] == "2" || fold(row["authtype"]) == "digest" {
		item.pause("Stillup cannot sign in with digest authentication.")
	}
	if len(row["customhttpstatuses"]) > len("[]") {
		item.note("Its own list of status codes is not carried over.")
	}
	if kind == "api" {
		item.note("Its assertions are not carried over, so only the status is checked.")
	}
	if kind != "keyword" {
		return
	}
	if spec.HTTP.Method == http.MethodHead {
		spec.HTTP.Method = "GET"
	}
	// The type names what raises the alert, which is the opposite of what must hold.
	alertIf := fold(row["keywordtype"])
	mustAppear := alertIf == "2" || strings.Contains(alertIf, "not")
	if !mustAppear && alertIf != "1" && !strings.Contains(alertIf, "exist") {
		item.skip("Its keyword type %q says neither exists nor not exists.", row["keywordtype"])
	}
	spec.Assertions = []checkspec.Assertion{keyword(row["keywordvalue"], !mustAppear)}
	if row["keywordcasetype"] == "1" || fold(row["keywordcasetype"]) == "caseinsensitive" {
		item.note("Its keyword is now case-sensitive.")
	}
}

// hostOf takes a URL or a bare host.
func hostOf(target string) string {
	if u, err := url.Parse(strings.TrimSpace(target)); err == nil && u.Host != "" {
		return u.Hostname()
	}
	return target
}
