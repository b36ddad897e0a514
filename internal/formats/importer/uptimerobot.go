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
	if top["nextlink"] != "" || page.int("total") > len(b.Items) && page.int("offset")+page.int("limit") < page.int("total") {
		b.note(incomplete)
	}
}

func (b *builder) robotMonitor(m record) {
	b.Format = formatUptimeRobot
	b.note("Alert contacts are not carried over, so monitors get this workspace's default channels.")
	kind := cmp.Or(robotTypes[fold(m["type"])], fold(m["type"]))
	it, spec := newMonitor(m["friendlyname"], kind, cmp.Or(m["url"], m["urlip"]))
	spec.IntervalSeconds = cmp.Or(m.int("interval"), robotInterval)
	spec.TimeoutSeconds = m.int("timeout")
	spec.Paused = m["status"] == "0" || fold(m["status"]) == "paused"
	if m.int("interval") == 0 {
		b.note("Where the file gives no interval, it is 5 minutes.")
	}
	for _, tag := range gjson.Parse(m["tags"]).Array() {
		spec.Tags = append(spec.Tags, cmp.Or(tag.Get("name").Str, tag.Str))
	}
	switch kind {
	case "http", "keyword", "api":
		robotHTTP(it, m, kind)
	case "ping":
		spec.Type = "icmp"
	case "port":
		spec.Type = "tcp"
		spec.Target = hostPort(hostOf(spec.Target), cmp.Or(strings.TrimLeft(strings.TrimSuffix(m["port"], ".0"), "0"), robotPorts[m["subtype"]]))
	case "heartbeat":
		it.Token = path.Base(spec.Target)
		spec.Target = ""
		spec.Heartbeat = &monitor.Heartbeat{}
		if m.has("graceperiod") {
			spec.Heartbeat.GraceSeconds = new(m.int("graceperiod"))
		}
		it.note("Its job must now call /ping/TOKEN here, with the token that it has.")
	default:
		it.skip("Its type %q is not carried over; add it by hand.", m["type"])
	}
	b.addMonitor(it, "uptimerobot", cmp.Or(strings.TrimSuffix(m["id"], ".0"), m["friendlyname"]))
}

func robotHTTP(it *Item, m record, kind string) {
	spec := it.Monitor
	spec.Type = "http"
	spec.HTTP = &checkspec.HTTP{
		Method:         cmp.Or(m["httpmethodtype"], robotMethods[m["httpmethod"]]),
		Username:       m["httpusername"],
		Password:       m["httppassword"],
		Headers:        m.headers(it, "customhttpheaders"),
		Body:           cmp.Or(m["postvaluedata"], m["postvalue"]),
		AcceptedStatus: listedStatus(!m.off("followredirections"), m.list("successhttpresponsecodes")),
	}
	if m.off("followredirections") {
		spec.HTTP.MaxRedirects = new(0)
	}
	if spec.HTTP.Body != "" {
		defaultContentType(spec.HTTP, "application/json")
		it.note("Its body is sent as it stands in the file, as JSON unless a header says otherwise.")
	}
	if m["httpauthtype"] == "2" || fold(m["authtype"]) == "digest" {
		it.pause("Stillup cannot sign in with digest authentication.")
	}
	if len(m["customhttpstatuses"]) > len("[]") {
		it.note("Its own list of status codes is not carried over.")
	}
	if kind == "api" {
		it.note("Its assertions are not carried over, so only the status is checked.")
	}
	if kind != "keyword" {
		return
	}
	if spec.HTTP.Method == http.MethodHead {
		spec.HTTP.Method = "GET"
	}
	// The type names what raises the alert, which is the opposite of what must hold.
	alertIf := fold(m["keywordtype"])
	mustAppear := alertIf == "2" || strings.Contains(alertIf, "not")
	if !mustAppear && alertIf != "1" && !strings.Contains(alertIf, "exist") {
		it.skip("Its keyword type %q says neither exists nor not exists.", m["keywordtype"])
	}
	spec.Assertions = []checkspec.Assertion{keyword(m["keywordvalue"], !mustAppear)}
	if m["keywordcasetype"] == "1" || fold(m["keywordcasetype"]) == "caseinsensitive" {
		it.note("Its keyword now matches with letter case.")
	}
}

// hostOf takes a URL or a bare host.
func hostOf(target string) string {
	if u, err := url.Parse(strings.TrimSpace(target)); err == nil && u.Host != "" {
		return u.Hostname()
	}
	return target
}
