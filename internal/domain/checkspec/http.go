package checkspec

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"stillup/internal/lib/fault"
)

// Defaults and limits of HTTP requests.
const (
	DefaultRedirects = 5
	maxRedirects     = 20
	DefaultBodyKB    = 2048
	MaxBodyKB        = 16384
)

// HTTP holds the options of an http check.
type HTTP struct {
	Method         string            `json:"method,omitempty" label:"Method" doc:"The HTTP method of the request." enum:"GET,HEAD,POST,PUT,PATCH,DELETE,OPTIONS"`
	AcceptedStatus []string          `json:"accepted_status,omitempty" label:"Accepted statuses" doc:"These status codes or ranges count as up." placeholder:"200-399"`
	Headers        map[string]string `json:"headers,omitempty" label:"Headers" doc:"These headers are added to the request, or replace its default ones." secret:"true" advanced:"true"`
	Body           string            `json:"body,omitempty" label:"Body" doc:"The request body can be up to 64 KB long." widget:"textarea" advanced:"true"`
	MaxRedirects   *int              `json:"max_redirects,omitempty" label:"Redirects to follow" doc:"Up to 20 redirects can be followed. With 0, the redirect response itself is checked." placeholder:"5" advanced:"true"`
	Username       string            `json:"username,omitempty" label:"User name" doc:"The user name for basic authentication." advanced:"true"`
	Password       string            `json:"password,omitempty" label:"Password" doc:"The password for basic authentication." secret:"true" advanced:"true"`
	BearerToken    string            `json:"bearer_token,omitempty" label:"Bearer token" doc:"This token is sent in the Authorization header." secret:"true" advanced:"true"`
	OAuth2         *OAuth2           `json:"oauth2,omitempty" label:"OAuth2" doc:"The check first gets a bearer token with the OAuth2 client credentials grant." advanced:"true"`
	TLS            *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
	Proxy          string            `json:"proxy,omitempty" label:"Proxy" doc:"Requests go through this HTTP, HTTPS or SOCKS5 proxy." placeholder:"http://user:password@proxy.example.com:3128" secret:"userinfo" advanced:"true"`
	Version        string            `json:"version,omitempty" label:"HTTP version" doc:"With auto, HTTP/1.1 is tried first, and HTTP/2 is used if the server does not support it." enum:"auto,1.1,2" advanced:"true"`
	MaxBodyKB      int               `json:"max_body_kb,omitempty" label:"Body limit (KB)" doc:"At most this much of the response body is read. The maximum is 16384." placeholder:"2048" advanced:"true"`
	KeepAlive      bool              `json:"keep_alive,omitempty" label:"Keep the connection open" doc:"Checks reuse one HTTP/1.1 connection. This hides problems that affect only new connections." advanced:"true"`
}

var httpType = Type{
	Name:              "http",
	Label:             "HTTP(S)",
	Doc:               "Requests a page or an API and checks the response.",
	TargetLabel:       "URL",
	TargetPlaceholder: "https://example.com/health",
	Sources:           httpSources,
	normalize:         normalizeHTTP,
	indirect:          func(s *Settings) bool { return s.HTTP.Proxy != "" || s.HTTP.OAuth2 != nil },
}

func normalizeHTTP(settings *Settings, bad *fault.Fields) {
	options := settings.HTTP
	normalizeURLTarget(settings, bad, &options.Username, &options.Password, "https", "http")
	normalizeMethod(bad, "http.method", &options.Method)
	normalizeStatuses(bad, "http.accepted_status", &options.AcceptedStatus)
	normalizeHeaders(bad, "http.headers", &options.Headers)
	normalizeRedirects(bad, "http.max_redirects", &options.MaxRedirects)
	validateText(bad, "http.body", options.Body, MaxTextBytes)
	normalizeLogin(bad, "http", &options.Username, &options.Password)
	if normalizeLine(bad, "http.bearer_token", &options.BearerToken, MaxTokenBytes) {
		options.BearerToken = strings.TrimSpace(strings.TrimPrefix(options.BearerToken, "Bearer "))
	}
	normalizeOAuth2(bad, &options.OAuth2)
	normalizeTLS(bad, "http.tls", &options.TLS)
	normalizeProxy(bad, "http.proxy", &options.Proxy)
	normalizeChoice(bad, "http.version", &options.Version, "auto", "1.1", "2")
	normalizeNumber(bad, "http.max_body_kb", &options.MaxBodyKB, DefaultBodyKB, 1, MaxBodyKB)

	logins := options.authorizationSources()
	if len(logins) > 1 {
		bad.Add("http."+logins[0], "sets the Authorization header, and so does http.%s; keep one of them", logins[1])
	}
	if options.Method == http.MethodHead && slices.ContainsFunc(settings.Assertions, Assertion.ReadsBody) {
		bad.Add("http.method", "cannot be HEAD when an assertion reads the body")
	}
}

// authorizationSources lists the options that set the Authorization header.
func (h *HTTP) authorizationSources() (names []string) {
	if h.BearerToken != "" {
		names = append(names, "bearer_token")
	}
	if h.Headers["Authorization"] != "" {
		names = append(names, "headers")
	}
	if h.OAuth2 != nil {
		names = append(names, "oauth2")
	}
	if h.Username != "" || h.Password != "" {
		names = append(names, "username")
	}
	return names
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
			bad.Add(name, "cannot set %s, because it is set from the body", key)
		case repeated:
			bad.Add(name, "has %s twice", key)
		case size > MaxTextBytes:
			bad.Add(name, "must be at most %d bytes in total", MaxTextBytes)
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
	valid := normalizeLine(bad, name, address, maxLineBytes)
	if !valid || *address == "" {
		return
	}
	u, err := ParseURL(*address, "http", "https", "socks5", "socks5h")
	if err != nil {
		bad.Add(name, "%s", err)
		return
	}
	*address = (&url.URL{Scheme: u.Scheme, User: u.User, Host: u.Host}).String()
}
