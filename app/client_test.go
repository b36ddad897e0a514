package app

import (
	"context"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"stillup/db/metrics"
	"stillup/internal/config"
	"stillup/internal/service"
	"stillup/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const testPassword = "correct horse"

// instance is a server on a real database.
type instance struct {
	*Server
	t        testing.TB
	services *service.Services
	url      string
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newInstance has no ClickHouse. The before functions run before it starts to listen.
func newInstance(t testing.TB, before ...func(*Server)) *instance {
	return startInstance(t, must(metrics.Open("", metrics.Retention{})), before...)
}

func startInstance(t testing.TB, measurements *metrics.Store, before ...func(*Server)) *instance {
	return startWith(t, measurements, nil, before...)
}

func startWith(t testing.TB, measurements *metrics.Store, more map[string]string, before ...func(*Server)) *instance {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	settings := map[string]string{
		"STILLUP_ADDR":       listener.Addr().String(),
		"STILLUP_DATA":       t.TempDir(),
		"STILLUP_SECRET_KEY": strings.Repeat("k", 40),
	}
	maps.Copy(settings, more)
	cfg := must(config.Load(func(name string) string { return settings[name] }))
	services := must(service.New(cfg, testenv.Store(t), measurements))
	server := New(cfg, services)
	for _, prepare := range before {
		prepare(server)
	}
	go func() { _ = server.Listen(listener) }()
	t.Cleanup(func() { _ = server.Shutdown(context.Background()) })
	return &instance{Server: server, t: t, services: services, url: cfg.URL}
}

// visitor is a browser without JavaScript.
type visitor struct {
	*instance
	client *http.Client
	csrf   string
}

type response struct {
	t          testing.TB
	status     int
	header     http.Header
	path, body string
}

func (i *instance) visitor() *visitor {
	return &visitor{instance: i, client: &http.Client{Jar: must(cookiejar.New(nil)), Transport: &http.Transport{DisableKeepAlives: true}}}
}

// in returns the same visitor for use in a subtest.
func (v *visitor) in(t *testing.T) *visitor {
	site := *v.instance
	site.t = t
	return &visitor{instance: &site, client: v.client, csrf: v.csrf}
}

func (i *instance) member(email string) *visitor {
	i.t.Helper()
	v := i.visitor()
	v.get("/signup")
	v.post("/signup", "email", email, "password", testPassword)
	v.get("/settings/account").is(http.StatusOK, email)
	return v
}

var csrfInput = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

func (v *visitor) send(method, path, body string, headers ...string) response {
	v.t.Helper()
	request := must(http.NewRequest(method, v.url+path, strings.NewReader(body)))
	request.Header.Set("Accept", "text/html")
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	received, err := v.client.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer received.Body.Close()
	page := string(must(io.ReadAll(received.Body)))
	if found := csrfInput.FindStringSubmatch(page); found != nil {
		v.csrf = found[1]
	}
	return response{t: v.t, status: received.StatusCode, header: received.Header, path: received.Request.URL.RequestURI(), body: page}
}

func (v *visitor) get(path string, headers ...string) response {
	v.t.Helper()
	return v.send(http.MethodGet, path, "", headers...)
}

// post takes names and values in turn.
func (v *visitor) post(path string, pairs ...string) response {
	v.t.Helper()
	form := url.Values{"csrf": {v.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		form.Add(pairs[i], pairs[i+1])
	}
	return v.send(http.MethodPost, path, form.Encode())
}

func (r response) is(status int, texts ...string) response {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%s: status %d, want %d\n%s", r.path, r.status, status, r.body)
	}
	for _, text := range texts {
		if !strings.Contains(r.body, text) {
			r.t.Fatalf("%s does not say %q\n%s", r.path, text, r.body)
		}
	}
	return r
}

func (r response) lacks(texts ...string) response {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(r.body, text) {
			r.t.Fatalf("%s says %q", r.path, text)
		}
	}
	return r
}
