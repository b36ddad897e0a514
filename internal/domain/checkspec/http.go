package checkspec

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"stillup/internal/lib/fault"
)

const (
	DefaultRedirects = 5
	maxRedirects     = 20
	DefaultBodyKB    = 2048
	MaxBodyKB        = 16384
)

// HTTP holds the options of an http check.
type HTTP struct {
	Method         string            `json:"method,omitempty" label:"Method" doc:"The request method." enum:"GET,HEAD,POST,PUT,PATCH,DELETE,OPTIONS"`
	AcceptedStatus []string          `json:"accepted_status,omitempty" label:"Accepted statuses" doc:"Codes or ranges that count as up." placeholder:"200-399"`
	Headers        map[string]string `json:"headers,omitempty" label:"Headers" doc:"Request headers to add or replace." secret:"true" advanced:"true"`
	Body           string            `json:"body,omitempty" label:"Body" doc:"The request body, up to 64 KB." widget:"textarea" advanced:"true"`
	MaxRedirects   *int              `json:"max_redirects,omitempty" label:"Redirects to follow" doc:"Up to 20; with 0 the redirect itself is judged." placeholder:"5" advanced:"true"`
	Username       string            `json:"username,omitempty" label:"User name" doc:"For basic authentication." advanced:"true"`
	Password       string            `json:"password,omitempty" label:"Password" doc:"For basic authentication." secret:"true" advanced:"true"`
	BearerToken    string            `json:"bearer_token,omitempty" label:"Bearer token" doc:"Sent in the Authorization header." secret:"true" advanced:"true"`
	OAuth2         *OAuth2           `json:"oauth2,omitempty" label:"OAuth2" doc:"Get a bearer token with client credentials." advanced:"true"`
	TLS            *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
	Proxy          string            `json:"proxy,omitempty" label:"Proxy" doc:"An http, https or socks5 proxy to go through." placeholder:"http://user:password@proxy.example.com:3128" secret:"userinfo" advanced:"true"`
	Version        string            `json:"version,omitempty" label:"HTTP version" doc:"With auto, HTTP/2 is used when the server does not speak HTTP/1.1." enum:"auto,1.1,2" advanced:"true"`
	MaxBodyKB      int               `json:"max_body_kb,omitempty" label:"Body limit (KB)" doc:"How much of the reply to read, up to 16384." placeholder:"2048" advanced:"true"`
	KeepAlive      bool              `json:"keep_alive,omitempty" label:"Keep the connection open" doc:"Reuse one HTTP/1.1 connection between checks; this hides trouble with new ones." advanced:"true"`
}

var httpType = Type{
	Name:              "http",
	Label:             "HTTP(S)",
	Doc:               "Requests a page or an API and checks the reply.",
	TargetLabel:       "URL",
	TargetPlaceholder: "https://example.com/health",
	Sources:           httpSources,
	normalize:         normalizeHTTP,
	indirect:          func(s *Settings) bool { return s.HTTP.Proxy != "" || s.HTTP.OAuth2 != nil },
}

func normalizeHTTP(s *Settings, bad *fault.Fields) {
	h := s.HTTP
	normalizeURLTarget(s, bad, &h.Username, &h.Password, "https", "http")
	normalizeMethod(bad, "http.method", &h.Method)
	normalizeStatuses(bad, "http.accepted_status", &h.AcceptedStatus)
	normalizeHeaders(bad, "http.headers", &h.Headers)
	normalizeRedirects(bad, "http.max_redirects", &h.MaxRedirects)
	validateText(bad, "http.body", h.Body, MaxTextBytes)
	normalizeLogin(bad, "http", &h.Username, &h.Password)
	if normalizeLine(bad, "http.bearer_token", &h.BearerToken, MaxTokenBytes) {
		h.BearerToken = strings.TrimSpace(strings.TrimPrefix(h.BearerToken, "Bearer "))
	}
	normalizeOAuth2(bad, &h.OAuth2)
	normalizeTLS(bad, "http.tls", &h.TLS)
	normalizeProxy(bad, "http.proxy", &h.Proxy)
	normalizeChoice(bad, "http.version", &h.Version, "auto", "1.1", "2")
	normalizeNumber(bad, "http.max_body_kb", &h.MaxBodyKB, DefaultBodyKB, 1, MaxBodyKB)

	var logins []string
	for name, used := range map[string]bool{
		"headers": h.Headers["Authorization"] != "", "username": h.Username+h.Password != "",
		"bearer_token": h.BearerToken != "", "oauth2": h.OAuth2 != nil,
	} {
		if used {
			logins = append(logins, name)
		}
	}
	slices.Sort(logins)
	if len(logins) > 1 {
		bad.Add("http."+logins[0], "sets the Authorization header, and so does http.%s; keep one of them", logins[1])
	}
	if h.Method == http.MethodHead && slices.ContainsFunc(s.Assertions, Assertion.ReadsBody) {
		bad.Add("http.method", "cannot be HEAD when an assertion reads the body")
	}
}

func normalizeMethod(bad *fault.Fields, name string, method *string) {
	normalizeChoice(bad, name, method, "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
}

func normalizeRedirects(bad *fault.Fields, name string, limit **int) {
	if *limit == nil {
		*limit = new(DefaultRedirects)
	}
	normalizeNumber(bad, name, *limit, 0, 0, maxRedirects)
}

func normalizeHeaders(bad *fault.Fields, name string, headers *map[string]string) {
	if len(*headers) > MaxListItems {
		bad.Add(name, "must have at most %d entries", MaxListItems)
		return
	}
	clean := map[string]string{}
	size := 0
	for key, value := range *headers {
		key = http.CanonicalHeaderKey(strings.TrimSpace(key))
		value = strings.TrimSpace(value)
		size += len(key) + len(value)
		_, repeated := clean[key]
		switch {
		case key == "" && value == "":
			continue
		case !httpguts.ValidHeaderFieldName(key):
			bad.Add(name, "has a name that is not a valid header name")
		case !validateText(bad, name, value, MaxTokenBytes):
		case !httpguts.ValidHeaderFieldValue(value), key == "Host" && !httpguts.ValidHostHeader(value):
			bad.Add(name, "has a value for %s with a character that is not allowed there", key)
		case key == "Content-Length", key == "Transfer-Encoding":
			bad.Add(name, "cannot set %s; it follows from the body", key)
		case repeated:
			bad.Add(name, "has %s twice", key)
		case size > MaxTextBytes:
			bad.Add(name, "must be at most %d bytes in all", MaxTextBytes)
		default:
			clean[key] = value
			continue
		}
		return
	}
	*headers = clean
	if len(clean) == 0 {
		*headers = nil
	}
}

func normalizeProxy(bad *fault.Fields, name string, address *string) {
	if !normalizeLine(bad, name, address, maxLineBytes) || *address == "" {
		return
	}
	u, err := ParseURL(*address, "http", "https", "socks5", "socks5h")
	if err != nil {
		bad.Add(name, "%s", err)
		return
	}
	*address = (&url.URL{Scheme: u.Scheme, User: u.User, Host: u.Host}).String()
}
