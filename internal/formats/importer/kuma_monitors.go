package importer

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
)

// Kuma has no grace, but its timer starts over with each push, which forgives a little.
const leastPushGrace = 10

// plainPath is the part of JSONata that is also a JSON path.
var plainPath = regexp.MustCompile(`^(\$|(\$\.?)?(\w+|\[\d+\])(\.\w+|\[\d+\])*)$`)

func (k *kuma) monitor(m record) {
	it, spec := newMonitor(m["name"], m["type"], "")
	spec.IntervalSeconds = m.int("interval")
	spec.Paused = m.off("active")
	spec.Tags = slices.Clone(k.tags[m["id"]])
	it.Silent = true
	spec.FailThreshold = m.int("maxretries") + 1
	spec.IPFamily = m["ipfamily"]
	spec.TimeoutSeconds = cmp.Or(m.int("timeout"), min(spec.IntervalSeconds*8/10, checkspec.MaxTimeoutSeconds))
	if spec.FailThreshold > 1 {
		spec.RetrySeconds = cmp.Or(m.int("retryinterval"), spec.IntervalSeconds)
	}
	linked := slices.Clone(k.notifications[m["id"]])
	for _, group := range k.groupsOf(m) {
		spec.Tags = append(spec.Tags, group["name"])
		spec.Paused = spec.Paused || group.off("active")
		linked = append(linked, k.notifications[group["id"]]...)
	}
	for _, id := range linked {
		for _, origin := range k.channels[id] {
			it.alertThrough(origin, k.channelNames[id])
		}
	}
	k.check(it, m)
	if m.on("upsidedown") {
		turnUpsideDown(it)
	}
	if m.int("resendinterval") > 0 {
		it.note("It repeated alerts every %d checks; set reminders on its channels.", m.int("resendinterval"))
	}
	if m["description"] != "" && spec.Polled() {
		it.note("Its description is not carried over.")
	}
	if m.on("domainexpirynotification") && spec.Type == "http" {
		k.note("Warnings of a domain's expiry are not carried over; add a monitor of type domain for each domain.")
	}
	if spec.Type != "dns" && len(m["conditions"]) > len("[]") {
		it.note("Its conditions are not carried over.")
	}
	k.monitors[m["id"]] = k.addMonitor(it, "kuma", m["id"], it.Token)
}

func (k *kuma) check(it *Item, m record) {
	spec := it.Monitor
	address := hostPort(m["hostname"], m["port"])
	switch m["type"] {
	case "http", "keyword", "json-query":
		k.http(it, m)
	case "real-browser":
		spec.Type = "http"
		spec.Target = m["url"]
		it.note("It is checked with a plain request, without a browser.")
	case "port":
		spec.Type = "tcp"
		spec.Target = address
		if alert := m["expectedtlsalert"]; alert != "" && alert != "none" {
			it.note("The TLS alert that it expected is not checked.")
		}
	case "ping":
		spec.Type = "icmp"
		spec.Target = m["hostname"]
		spec.ICMP = &checkspec.ICMP{Count: min(m.int("pingcount"), 20)}
	case "dns":
		kumaDNS(it, m)
	case "push":
		grace := min(max((spec.FailThreshold-1)*spec.RetrySeconds, leastPushGrace), monitor.MaxIntervalSeconds)
		if spec.FailThreshold > 1 {
			it.note("Its retries became %d seconds of grace; a push that says down counts at once.", grace)
		}
		spec.Type = monitor.TypeHeartbeat
		spec.FailThreshold = 1
		spec.RetrySeconds = 0
		it.Token = m["pushtoken"]
		spec.Heartbeat = &monitor.Heartbeat{GraceSeconds: &grace, Notes: m["description"]}
	case "smtp":
		encryption := map[string]string{"secure": "tls", "starttls": "starttls", "nostarttls": "none"}[m["smtpsecurity"]]
		spec.Target = hostPort(m["hostname"], cmp.Or(m["port"], "25"))
		spec.SMTP = &checkspec.SMTP{Encryption: encryption}
	case "websocket-upgrade":
		options := k.request(it, m)
		spec.Type = "websocket"
		spec.Target = m["url"]
		spec.WebSocket = &checkspec.WebSocket{
			Subprotocol: m["wssubprotocol"],
			Headers:     options.Headers,
			Username:    options.Username,
			Password:    options.Password,
			TLS:         options.TLS,
		}
		if options.BearerToken != "" || options.OAuth2 != nil {
			it.pause("Its token is not carried over; add an Authorization header.")
		}
	case "postgres", "mysql", "redis":
		kumaDatabaseCheck(it, m)
	case "group":
		it.skip("A group is no monitor here: its members get its name as a tag, and its notifications.")
	case "mqtt", "sip-options", "sqlserver", "mongodb", "oracledb", "rabbitmq", "kafka-producer", "grpc-keyword":
		it.skip("Stillup has no check of type %s; a tcp check can watch its port.", m["type"])
	default:
		it.skip("Stillup has no check of type %q.", m["type"])
	}
}

// pause is for a monitor that would raise a false alarm as it is.
func (it *Item) pause(why string) {
	it.Monitor.Paused = true
	it.note("%s It is paused until you have looked at it.", why)
}

func turnUpsideDown(it *Item) {
	spec := it.Monitor
	switch spec.Type {
	case "tcp", "icmp":
		spec.ExpectUnreachable = true
	default:
		it.pause("It was upside down, which is not carried over: accept the status that you expect, or expect it to be unreachable.")
	}
}

func (k *kuma) http(it *Item, m record) {
	spec := it.Monitor
	options := k.request(it, m)
	spec.Type = "http"
	spec.Target = m["url"]
	spec.HTTP = options
	options.Method = m["method"]
	options.Body = m["body"]
	if m["maxredirects"] != "" {
		options.MaxRedirects = new(m.int("maxredirects"))
	}
	options.AcceptedStatus = listedStatus(m["maxredirects"] != "0", append(m.list("acceptedstatuscodes"), m.list("acceptedstatuscodesjson")...))
	if options.Body != "" {
		contentType := map[string]string{"xml": "text/xml; charset=utf-8", "form": "application/x-www-form-urlencoded"}[m["httpbodyencoding"]]
		defaultContentType(options, cmp.Or(contentType, "application/json"))
	}
	if proxy := k.proxies[m["proxyid"]]; proxy != nil && !proxy.off("active") {
		through := url.URL{Scheme: proxy["protocol"], Host: hostPort(proxy["host"], proxy["port"])}
		if proxy.on("auth") {
			through.User = url.UserPassword(proxy["username"], proxy["password"])
		}
		options.Proxy = through.String()
	} else if proxy == nil && m["proxyid"] != "" {
		it.pause("Its proxy is not in the file.")
	}
	path := strings.TrimSpace(cmp.Or(m["jsonpath"], "$"))
	switch m["type"] {
	case "keyword":
		spec.Assertions = []checkspec.Assertion{keyword(m["keyword"], m.on("invertkeyword"))}
	case "json-query":
		if a, ok := comparison(checkspec.SourceJSON, strings.Replace(path, "$[", "[", 1), cmp.Or(m["jsonpathoperator"], "=="), m["expectedvalue"]); ok && plainPath.MatchString(path) {
			spec.Assertions = []checkspec.Assertion{a}
		} else {
			it.note("Its JSONata query %s is not carried over, so only the status is checked.", path)
		}
	}
}

func defaultContentType(options *checkspec.HTTP, value string) {
	for name := range options.Headers {
		if strings.EqualFold(name, "Content-Type") {
			return
		}
	}
	if options.Headers == nil {
		options.Headers = map[string]string{}
	}
	options.Headers["Content-Type"] = value
}

// request is the headers and the login. Kuma keeps the fields of methods that are no longer chosen.
func (k *kuma) request(it *Item, m record) *checkspec.HTTP {
	options := &checkspec.HTTP{Headers: m.headers(it, "headers"), TLS: &checkspec.TLSConfig{SkipVerify: m.on("ignoretls")}}
	switch m["authmethod"] {
	case "basic":
		options.Username = m["basicauthuser"]
		options.Password = m["basicauthpass"]
	case "bearer":
		options.BearerToken = m["bearertoken"]
	case "mtls":
		options.TLS.CA = m["tlsca"]
		options.TLS.ClientCert = m["tlscert"]
		options.TLS.ClientKey = m["tlskey"]
	case "oauth2-cc":
		options.OAuth2 = &checkspec.OAuth2{
			TokenURL:     m["oauthtokenurl"],
			ClientID:     m["oauthclientid"],
			ClientSecret: m["oauthclientsecret"],
			Scope:        m["oauthscopes"],
			Audience:     m["oauthaudience"],
			SendInBody:   m["oauthauthmethod"] == "client_secret_post",
		}
	case "ntlm":
		it.pause("Stillup cannot sign in with NTLM.")
	}
	if m.on("cachebust") {
		it.note("No random parameter is added to its URL to pass by caches.")
	}
	return options
}

func kumaDNS(it *Item, m record) {
	resolver, others, _ := strings.Cut(m["dnsresolveserver"], ",")
	if others != "" {
		it.note("Only its first resolver is asked.")
	}
	if resolver != "" {
		resolver = hostPort(resolver, m["port"])
	}
	spec := it.Monitor
	spec.Target = m["hostname"]
	spec.DNS = &checkspec.DNS{RecordType: m["dnsresolvetype"], Resolver: resolver}
	var assertions []checkspec.Assertion
	for i, c := range gjson.Parse(m["conditions"]).Array() {
		value := regexp.QuoteMeta(c.Get("value").String())
		pattern, known := map[string]string{"equals": "^" + value + `\.?$`, "contains": value, "starts_with": "^" + value, "ends_with": value + `\.?$`}[c.Get("operator").Str]
		if !known || i > 0 && c.Get("andOr").Str == "or" {
			it.note("Its conditions are not carried over, so any answer counts.")
			return
		}
		assertions = append(assertions, checkspec.Assertion{Source: checkspec.SourceBody, Op: "matches", Value: "(?m)" + pattern})
	}
	spec.Assertions = assertions
}

func kumaDatabaseCheck(it *Item, m record) {
	spec := it.Monitor
	spec.Target = m["databaseconnectionstring"]
	options := &checkspec.Database{Query: m["databasequery"]}
	switch spec.Type {
	case "postgres":
		spec.Postgres = options
	case "mysql":
		spec.MySQL = options
		options.Password = m["radiuspassword"] // where Kuma keeps it
	}
}

// members lists the monitors that one of Kuma's stands for: itself, or all within a group.
func (k *kuma) members(id string) (found []record) {
	if m := k.byID[id]; m["type"] != "group" && k.monitors[id] != uuid.Nil {
		return []record{m}
	} else if m["type"] != "group" {
		return nil
	}
	for _, m := range k.tables["monitor"] {
		k.steps++
		if k.full() {
			break
		}
		if k.monitors[m["id"]] != uuid.Nil && slices.ContainsFunc(k.groupsOf(m), func(group record) bool { return group["id"] == id }) {
			found = append(found, m)
		}
	}
	return found
}
