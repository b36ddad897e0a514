package probe

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"stillup/internal/lib/fault"
)

const (
	defaultRedirects = 5
	maxRedirects     = 20
	defaultBodyKB    = 2048
	maxBodyKB        = 16384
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
	check:             checkHTTP,
	indirect:          func(s *Settings) bool { return s.HTTP.Proxy != "" || s.HTTP.OAuth2 != nil },
}

func normalizeHTTP(s *Settings, bad *fault.Fields) {
	h := s.HTTP
	urlTarget(s, bad, &h.Username, &h.Password, "https", "http")
	normalizeMethod(bad, "http.method", &h.Method)
	normalizeStatuses(bad, "http.accepted_status", &h.AcceptedStatus)
	normalizeHeaders(bad, "http.headers", &h.Headers)
	normalizeRedirects(bad, "http.max_redirects", &h.MaxRedirects)
	text(bad, "http.body", h.Body, maxTextBytes)
	login(bad, "http", &h.Username, &h.Password)
	if line(bad, "http.bearer_token", &h.BearerToken, maxTokenBytes) {
		h.BearerToken = strings.TrimSpace(strings.TrimPrefix(h.BearerToken, "Bearer "))
	}
	normalizeOAuth2(bad, &h.OAuth2)
	normalizeTLS(bad, "http.tls", &h.TLS)
	normalizeProxy(bad, "http.proxy", &h.Proxy)
	choice(bad, "http.version", &h.Version, "auto", "1.1", "2")
	number(bad, "http.max_body_kb", &h.MaxBodyKB, defaultBodyKB, 1, maxBodyKB)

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
	if h.Method == http.MethodHead && slices.ContainsFunc(s.Assertions, Assertion.readsBody) {
		bad.Add("http.method", "cannot be HEAD when an assertion reads the body")
	}
}

func normalizeMethod(bad *fault.Fields, name string, method *string) {
	choice(bad, name, method, "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
}

func normalizeRedirects(bad *fault.Fields, name string, limit **int) {
	if *limit == nil {
		*limit = new(defaultRedirects)
	}
	number(bad, name, *limit, 0, 0, maxRedirects)
}

func normalizeHeaders(bad *fault.Fields, name string, headers *map[string]string) {
	if len(*headers) > maxListItems {
		bad.Add(name, "must have at most %d entries", maxListItems)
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
		case !text(bad, name, value, maxTokenBytes):
		case !httpguts.ValidHeaderFieldValue(value), key == "Host" && !httpguts.ValidHostHeader(value):
			bad.Add(name, "has a value for %s with a character that is not allowed there", key)
		case key == "Content-Length", key == "Transfer-Encoding":
			bad.Add(name, "cannot set %s; it follows from the body", key)
		case repeated:
			bad.Add(name, "has %s twice", key)
		case size > maxTextBytes:
			bad.Add(name, "must be at most %d bytes in all", maxTextBytes)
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

// statuses are entries such as "404" and "200-299".
type statuses []string

func normalizeStatuses(bad *fault.Fields, name string, list *[]string) {
	*list = strings.Split(strings.Join(*list, ","), ",")
	set(bad, name, list, func(entry string) (string, error) {
		entry = strings.NewReplacer(" ", "", "–", "-").Replace(strings.ToLower(entry))
		if class, ok := strings.CutSuffix(entry, "xx"); ok {
			entry = class + "00-" + class + "99"
		}
		low, high := statusRange(entry)
		switch {
		case low < 100 || high > 999 || low > high:
			return "", fmt.Errorf("must be codes or ranges such as 200, 200-299 or 2xx, not %q", clip(entry, 20))
		case low == high:
			return strconv.Itoa(low), nil
		default:
			return fmt.Sprintf("%d-%d", low, high), nil
		}
	})
	if len(*list) == 0 {
		*list = []string{"200-399"}
	}
}

func statusRange(entry string) (low, high int) {
	from, to, isRange := strings.Cut(entry, "-")
	if !isRange {
		to = from
	}
	low, _ = strconv.Atoi(from)
	high, _ = strconv.Atoi(to)
	return low, high
}

func (list statuses) accept(code int) bool {
	return slices.ContainsFunc(list, func(entry string) bool {
		low, high := statusRange(entry)
		return low <= code && code <= high
	})
}

// wantRedirect reports that this redirect is the very reply to check: its code
// is listed by itself, or no success is accepted.
func (list statuses) wantRedirect(code int) bool {
	acceptsSuccess := slices.ContainsFunc(list, func(entry string) bool {
		low, high := statusRange(entry)
		return low < 300 && high >= 200
	})
	return slices.Contains(list, strconv.Itoa(code)) || list.accept(code) && !acceptsSuccess
}

func checkHTTP(r *run) error {
	h := r.Settings.HTTP
	target, err := url.Parse(r.Settings.Target)
	if err != nil {
		return failf("The target is not a valid URL")
	}
	b := browser{run: r, home: target, tls: h.TLS, proxy: h.Proxy, version: h.Version, keepAlive: h.KeepAlive}
	req := call{
		method:    h.Method,
		url:       target,
		headers:   h.Headers,
		body:      h.Body,
		redirects: *h.MaxRedirects,
		accepted:  h.AcceptedStatus,
		maxBody:   h.MaxBodyKB << 10,
	}
	switch {
	case h.OAuth2 != nil:
		return b.checkWithToken(req, h.OAuth2)
	case h.BearerToken != "":
		req.authorization = "Bearer " + h.BearerToken
	default:
		req.authorization = r.basicAuth(h.Username, h.Password)
	}
	return b.check(req, r.Settings.Assertions, nil)
}

// check makes a call and judges its reply. If use is set, it gets the whole of a good reply.
func (b *browser) check(c call, assertions []Assertion, use func(*reply) error) error {
	resp, err := b.open(c)
	if err != nil {
		return err
	}
	defer resp.close()
	b.result.StatusCode = resp.StatusCode
	got := &reply{header: resp.Header}
	switch {
	case !c.accepted.accept(resp.StatusCode):
		resp.sample(got)
		err = failf("Status %s, expected %s", statusText(resp.StatusCode), strings.Join(c.accepted, ", "))
	case use != nil:
		err = resp.read(got, c.maxBody, nil)
	case slices.ContainsFunc(assertions, Assertion.readsBody):
		err = resp.read(got, c.maxBody, assertions)
	case b.assert(assertions, got) != nil:
		resp.sample(got)
	default:
		err = resp.drain(c.maxBody)
	}
	if err == nil {
		err = b.assert(assertions, got)
	}
	if err == nil && use != nil {
		err = use(got)
	}
	if err != nil {
		b.result.Evidence = resp.evidence(got.body)
	}
	return err
}

func statusText(code int) string {
	return strconv.Itoa(code) + " " + cmp.Or(http.StatusText(code), "(unknown)")
}
