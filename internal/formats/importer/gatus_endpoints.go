package importer

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"go.yaml.in/yaml/v3"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
)

type gatusEndpoint struct {
	Name, Group, URL, Method, Body, Token string

	Enabled    *bool
	GraphQL    bool
	Interval   time.Duration
	Headers    map[string]string
	Conditions []string
	Alerts     []gatusAlert
	Windows    []gatusWindow     `yaml:"maintenance-windows"`
	Labels     map[string]string `yaml:"extra-labels"`
	Heartbeat  struct{ Interval time.Duration }
	DNS        *struct {
		Type string `yaml:"query-type"`
		Name string `yaml:"query-name"`
	}
	Client gatusClient
	Rest   map[string]yaml.Node `yaml:",inline"`
}

type gatusClient struct {
	Timeout        time.Duration
	Insecure       bool
	Network        string
	IgnoreRedirect bool   `yaml:"ignore-redirect"`
	Proxy          string `yaml:"proxy-url"`
	OAuth2         *struct {
		TokenURL string `yaml:"token-url"`
		ID       string `yaml:"client-id"`
		Secret   string `yaml:"client-secret"`
		Scopes   []string
	}
	Rest map[string]yaml.Node `yaml:",inline"`
}

var keyMarks = strings.NewReplacer(" ", "-", "/", "-", "_", "-", ".", "-", ",", "-", "#", "-", "+", "-", "&", "-")

func (e *gatusEndpoint) key() string {
	part := func(s string) string { return keyMarks.Replace(strings.ToLower(strings.TrimSpace(s))) }
	return part(e.Group) + "_" + part(e.Name)
}

func wholeSeconds(d time.Duration) int { return int(math.Ceil(d.Seconds())) }

func (g *gatus) endpoint(node *yaml.Node, external bool) {
	var source gatusEndpoint
	item, spec := newMonitor("", "", "")
	item.decodeYAML(node, &source)
	item.Name = source.Name
	item.Silent = true
	spec.Name = source.Name
	spec.Paused = source.Enabled != nil && !*source.Enabled
	spec.Tags = append([]string{source.Group}, g.tags...)
	for _, name := range slices.Sorted(maps.Keys(source.Labels)) {
		spec.Tags = append(spec.Tags, name+":"+source.Labels[name])
	}
	g.alerts(item, &source)
	item.leaveOut("", source.Rest)
	var expiries []*Item
	if external {
		source.external(item)
	} else {
		source.check(item)
		expiries = source.conditions(item)
	}
	origin := g.addMonitor(item, "gatus", source.Group, source.Name)
	if origin == uuid.Nil {
		return
	}
	g.components = append(g.components, statuspage.Component{Name: source.Name, Group: source.Group, MonitorID: origin})
	for _, expiry := range expiries {
		g.addMonitor(expiry, "gatus", source.Group, source.Name)
	}
	for _, w := range source.Windows {
		g.window(w, maintenance.Spec{Title: "Maintenance of " + source.Name, Monitors: []uuid.UUID{origin}})
	}
}

func (e *gatusEndpoint) external(item *Item) {
	spec := item.Monitor
	spec.Type = monitor.TypeHeartbeat
	spec.IntervalSeconds = cmp.Or(wholeSeconds(e.Heartbeat.Interval), monitor.MaxIntervalSeconds)
	item.Token = e.Token
	item.GatusKey = e.key()
	if e.Token == "" {
		item.skip("It has no token.")
	}
	if e.Heartbeat.Interval == 0 {
		item.note("It had no heartbeat interval, so missing pings cause an alert only after a year.")
	}
}

func (e *gatusEndpoint) check(item *Item) {
	spec := item.Monitor
	client := e.Client
	scheme, address, _ := strings.Cut(e.URL, "://")
	spec.Type = scheme
	spec.Target = address
	spec.IntervalSeconds = cmp.Or(wholeSeconds(e.Interval), 60)
	// Gatus waits a whole interval before it looks again.
	spec.RetrySeconds = min(spec.IntervalSeconds, monitor.MaxRetrySeconds)
	spec.TimeoutSeconds = wholeSeconds(client.Timeout)
	spec.IPFamily = map[string]string{"ip4": "ipv4", "ip6": "ipv6"}[client.Network]
	tls := &checkspec.TLSConfig{SkipVerify: client.Insecure}
	item.leaveOut("client.", client.Rest)
	for _, needed := range []string{"tls", "tunnel", "identity-aware-proxy"} {
		if _, used := client.Rest[needed]; used {
			item.pause("It may not reach its target without client." + needed + ".")
		}
	}
	if e.DNS != nil {
		spec.Type = "dns"
		spec.Target = e.DNS.Name
		spec.DNS = &checkspec.DNS{RecordType: e.DNS.Type, Resolver: e.URL}
		return
	}
	switch scheme {
	case "http", "https":
		spec.Type = "http"
		spec.Target = e.URL
		spec.HTTP = e.request(tls)
	case "tcp":
		spec.TCP = &checkspec.TCP{Send: e.Body}
	case "udp":
		spec.UDP = &checkspec.UDP{Send: cmp.Or(e.Body, `\n`), AllowSilence: e.Body == ""}
	case "tls":
		spec.TLS = &checkspec.TLS{SkipVerify: client.Insecure}
	case "starttls":
		spec.Type = "tls"
		spec.TLS = &checkspec.TLS{StartTLS: "smtp", SkipVerify: client.Insecure}
	case "ws", "wss":
		spec.Type = "websocket"
		spec.Target = e.URL
		spec.WebSocket = &checkspec.WebSocket{Send: e.Body, Headers: e.Headers, TLS: tls}
	case "grpc":
		spec.GRPC = &checkspec.GRPC{Encryption: "none"}
	case "grpcs":
		spec.Type = "grpc"
		spec.GRPC = &checkspec.GRPC{Encryption: "tls", TLS: tls}
	case "ssh":
		if _, signsIn := e.Rest["ssh"]; signsIn {
			item.note("Only its banner is read: Stillup does not sign in or run a command.")
		}
	case "icmp":
	default:
		item.skip("Its url must start with a scheme that Stillup can check, such as https:// or tcp://.")
	}
}

func (e *gatusEndpoint) request(tls *checkspec.TLSConfig) *checkspec.HTTP {
	options := &checkspec.HTTP{
		Method:       e.Method,
		Headers:      e.Headers,
		Body:         e.Body,
		Proxy:        e.Client.Proxy,
		TLS:          tls,
		MaxRedirects: new(10),
	}
	if e.GraphQL {
		query, _ := json.Marshal(e.Body)
		options.Body = `{"query":` + string(query) + `}`
		defaultContentType(options, "application/json")
	}
	if e.Client.IgnoreRedirect {
		options.MaxRedirects = new(0)
	}
	if o := e.Client.OAuth2; o != nil {
		options.OAuth2 = &checkspec.OAuth2{
			TokenURL:     o.TokenURL,
			ClientID:     o.ID,
			ClientSecret: o.Secret,
			Scope:        strings.Join(o.Scopes, " "),
		}
	}
	return options
}
