package app

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	"stillup/internal/domain/heartbeat"
	"stillup/internal/service/accounts"
	"stillup/internal/service/heartbeats"
	"stillup/internal/testenv/rig"
)

// protocols is a server that is called as the clients of other products call it.
type protocols struct {
	*rig.Rig
	key string
}

func newProtocols(t *testing.T) protocols {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	r := rig.New(t, "STILLUP_URL=http://"+listener.Addr().String())
	server := New(r.Config, r.Services)
	go func() { _ = server.Listen(listener) }()
	t.Cleanup(func() { _ = server.Shutdown(context.Background()) })
	return protocols{Rig: r, key: must(r.Accounts.CreateKey(t.Context(), r.Who, accounts.NewKey{Name: "script"}))}
}

// in returns the same server for use in a subtest.
func (p protocols) in(t *testing.T) protocols {
	return protocols{Rig: &rig.Rig{Services: p.Services, T: t, Who: p.Who}, key: p.key}
}

// send takes "METHOD /path", and headers as "Name: value".
func (p protocols) send(request, body string, headers ...string) (head, string) {
	method, target, _ := strings.Cut(request, " ")
	req := must(http.NewRequest(method, p.Config.URL+strings.TrimPrefix(target, p.Config.URL), strings.NewReader(body)))
	req.Close = true
	for _, header := range append([]string{"X-Api-Key: " + p.key, "Authorization: Bearer " + p.key}, headers...) {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
	}
	resp := must(http.DefaultClient.Do(req)) //nolint:bodyclose // the linter cannot see through must
	defer resp.Body.Close()
	response := string(must(io.ReadAll(resp.Body)))
	p.Check(p.Pings.Evaluate(p.T.Context()))
	return head{StatusCode: resp.StatusCode, Header: resp.Header}, response
}

// head is a response without its body.
type head struct {
	StatusCode int
	Header     http.Header
}

// want fails the test unless the response has the status and holds each of the parts.
func (p protocols) want(request, body string, status int, parts ...string) string {
	p.T.Helper()
	resp, response := p.send(request, body)
	if resp.StatusCode != status {
		p.T.Fatalf("%s: got %d %.500s, want %d", request, resp.StatusCode, response, status)
	}
	for _, part := range parts {
		if !strings.Contains(response, part) {
			p.T.Errorf("%s: %.1500s lacks %s", request, response, part)
		}
	}
	return response
}

func jsonText(response, name string) (value string) {
	var members map[string]json.RawMessage
	_ = json.Unmarshal([]byte(response), &members)
	_ = json.Unmarshal(members[name], &value)
	return value
}

// check makes a heartbeat through the Management API, and returns its ping path and its own.
func (p protocols) check(settings string) (ping, own string) {
	p.T.Helper()
	token := jsonText(p.want("POST /api/v3/checks/", settings, 201), "uuid")
	return "/ping/" + token, "/api/v3/checks/" + token
}

func TestPingURLs(t *testing.T) {
	p := newProtocols(t)
	ping, own := p.check(`{}`)
	for _, step := range []struct {
		request          string
		status           int
		response, states string
	}{
		{"GET " + ping + "/log", 200, "OK", `"status":"new","started":false`},
		{"POST " + ping + "/start", 200, "OK", `"status":"new","started":true`},
		{"HEAD " + ping, 200, "", `"status":"up","started":false`},
		{"GET " + ping + "/255", 200, "OK", `"status":"down"`},
		{"GET " + ping + "/256", 400, "invalid url format", `"n_pings":4`},
		{"GET " + ping + "?rid=", 400, "invalid uuid format", `"n_pings":4`},
		{"GET " + ping + "/start/again", 404, "not found", `"n_pings":4`},
		{"GET /ping/%00%ff" + path.Base(ping), 404, "not found", `"n_pings":4`},
		{"PUT /v1/heartbeat/" + strings.ToUpper(path.Base(ping)) + "/0/", 200, "OK", `"status":"up"`},
		{"GET /v1/heartbeat/" + path.Base(ping) + "/fail", 200, "OK", `"status":"down"`},
	} {
		p.want(step.request, "", step.status, step.response)
		p.want("GET "+own, "", 200, step.states)
	}
}

func TestALinkPreviewIsLoggedButNotCounted(t *testing.T) {
	p := newProtocols(t)
	ping, own := p.check(`{}`)
	p.send("GET "+ping, "", "User-Agent: Slackbot-LinkExpanding 1.0")
	p.want("GET "+own, "", 200, `"status":"new"`)
	p.want("GET "+own+"/pings/", "", 200, `"type":"ign"`, "Slackbot")
}

func TestABodyIsKeptUpToItsLimitWhateverItsSize(t *testing.T) {
	p := newProtocols(t)
	ping, own := p.check(`{}`)
	for i, size := range []int{heartbeat.MaxBody, 3 * maxBodyBytes} {
		body := strings.Repeat("\x00\xffé", size/4)
		if resp, response := p.send("POST "+ping+"/1", body); response != "OK" || resp.Header.Get("Ping-Body-Limit") != "100000" {
			t.Fatalf("%d bytes got %s", size, response)
		}
		if kept := p.want("GET "+own+"/pings/"+"12"[i:i+1]+"/body", "", 200); kept != body[:heartbeat.MaxBody] {
			t.Errorf("%d bytes of %d are kept", len(kept), size)
		}
	}
}

func TestTheSendersTimeIsOnlyLogged(t *testing.T) {
	p := newProtocols(t)
	created := p.want("POST /v1/monitors", `{"type": "heartbeat", "heartbeat": {"schedule": "@hourly"}}`, 201)
	p.want("GET "+jsonText(created, "ping_url")+"?ts=1700000000", "", 200)
	p.want("GET /v1/monitors/"+jsonText(created, "id"), "", 200, `"due_at":"2027-01-15T13:00:00Z"`, `"last_result":{"ok":true`)
	p.want("GET /v1/monitors/"+jsonText(created, "id")+"/pings", "", 200, `"at":"2027-01-15T12:00:00Z","sent_at":"2023-11-14T22:13:20Z"`)
}

func TestSlugURLs(t *testing.T) {
	p := newProtocols(t)
	base := "GET /ping/" + jsonText(p.want("GET /v1/ping-key", "", 200), "key")
	p.want(base+"/backup", "", 404, "not found")
	p.want(base+"/Backup?create=1", "", 400, "invalid url format")
	var first sync.WaitGroup
	for range 4 {
		first.Go(func() { p.send(base+"/backup/start?create=1", "") })
	}
	first.Wait()
	p.want(base+"/backup?create=1", "", 200, "OK")
	p.want(base+"/report/fail?create=1", "", 201, "Created")
	p.want("GET /api/v3/checks/?slug=backup", "", 200, `"n_pings":5`, `"timeout":86400`, `"grace":3600`)
	p.check(`{"slug": "backup"}`)
	p.want(base+"/backup", "", 409, "ambiguous slug")
	p.want("POST /v1/ping-key/rotate", "", 200)
	p.want(base+"/report", "", 404)
}

func TestKeywordsAndMethodsDecideWhatAPingMeans(t *testing.T) {
	p := newProtocols(t)
	ping, own := p.check(`{"methods": "POST", "filter_http_body": true, "success_kw": "done, fine", "failure_kw": "ERROR"}`)
	for _, step := range []struct{ request, body, status string }{
		{request: "PUT " + ping, body: "fine", status: "new"},
		{request: "POST " + ping, body: "error", status: "new"},
		{request: "POST " + ping + "/fail", body: "all fine", status: "up"},
		{request: "POST " + ping, body: "done, ERROR", status: "down"},
	} {
		p.want(step.request, step.body, 200)
		p.want("GET "+own, "", 200, `"status":"`+step.status+`"`)
	}
}

func TestAPingEndsAPauseUnlessResumingIsManual(t *testing.T) {
	p := newProtocols(t)
	for settings, status := range map[string]string{`{}`: "up", `{"manual_resume": true}`: "paused"} {
		ping, own := p.check(settings)
		p.want("POST "+own+"/resume", "", 409, "check is not paused")
		p.want("POST "+own+"/pause", "", 200, `"status":"paused"`)
		p.want("GET "+ping, "", 200)
		p.want("GET "+own, "", 200, `"status":"`+status+`"`)
	}
}

func TestKumaAndGatusPushes(t *testing.T) {
	p := newProtocols(t)
	own := "/v1/monitors/" + jsonText(p.want("POST /v1/monitors", `{"type": "heartbeat"}`, 201), "id")
	p.want("POST "+own+"/rotate-token", `{"token": "aB3dE6gH9j"}`, 200)
	p.want("GET /api/push/aB3dE6gH9j?status=up&msg=OK&ping=12.5", "", 200, `{"ok":true}`)
	p.want("GET "+own, "", 200, `"state":"up"`, `"duration_ms":12.5`)
	p.want("GET /api/push/aB3dE6gH9j?status=Up&msg=disk%00+full&ping=", "", 200, `{"ok":true}`)
	p.want("GET "+own, "", 200, `"state":"down"`, "failed: disk full")
	p.want("GET /api/push/aB3dE6gH9j?ping=-1", "", 404, `"ok":false`)

	p.want("POST "+own+"/rotate-token", `{"token": "`+heartbeats.GatusToken("core_backup", p.key)+`"}`, 200)
	p.want("POST /api/v1/endpoints/core_other/external?success=true", "", 404)
	p.want("POST /api/v1/endpoints/core_backup/external?success=true&duration=2s", "", 200)
	p.want("GET "+own, "", 200, `"state":"up"`, `"duration_ms":2000`)

	paused := p.want("PATCH "+own, `{"paused": true}`, 200)
	p.want("GET /api/push/"+path.Base(jsonText(paused, "ping_url")), "", 404, "Monitor not found or not active.")
}

func TestManagementAPI(t *testing.T) {
	p := newProtocols(t)
	_, channel := p.Webhook()
	ping, own := p.check(`{"name": "Backup", "tags": "prod db", "schedule": "0 3 * * *", "tz": "Europe/Riga", "channels": "*"}`)
	p.want("GET "+ping, "", 200)
	p.want("GET "+own, "", 200, `"next_ping":"2027-01-16T01:00:00+00:00"`, `"tz":"Europe/Riga"`, `"channels":"`+channel.String())
	p.want("POST /api/v3/checks/", `{"name": "Backup", "timeout": 300, "unique": ["name"]}`, 200, ping, `"timeout":300`, `"tags":"db prod"`)
	p.want("POST /api/v2/checks/", `{"name": "Café & Co"}`, 201, `"slug":"caf-co"`)
	p.want("POST /api/v2/checks/", `{"name": "Café & Co"}`, 201, "(2)")
	p.want("GET /api/v3/checks/?tag=prod&tag=other", "", 200, `{"checks":[]}`)
	p.want("GET /api/v3/channels/", "", 200, `"kind":"webhook"`)
	p.Advance(5 * time.Second)
	p.want("GET "+ping+"/fail", "", 200)
	p.want("GET "+own+"/flips/", "", 200, `[{"timestamp":"2027-01-15T12:00:05+00:00","up":0},{"timestamp":"2027-01-15T12:00:00+00:00","up":1}]`)
	p.want("GET "+own+"/flips/?seconds=2", "", 200, `"up":0}]`)

	var badges struct{ Badges map[string]map[string]string }
	p.Check(json.Unmarshal([]byte(p.want("GET /api/v3/badges/", "", 200)), &badges))
	p.want("GET "+badges.Badges["prod"]["json"], "", 200, `{"status":"down","total":1,"grace":0,"down":1}`)
	p.want("GET "+badges.Badges["*"]["shields3"], "", 200, `"color":"critical"`)
	p.want("GET "+strings.Replace(badges.Badges["prod"]["svg"], "/prod.", "/db.", 1), "", 404)
	p.want("GET "+jsonText(p.want("GET "+own, "", 200), "badge_url"), "", 200, "Backup: down")

	viewer := protocols{Rig: p.Rig, key: must(p.Accounts.CreateKey(t.Context(), p.Who, accounts.NewKey{Name: "wall", ReadOnly: true}))}
	if seen := viewer.want("GET /api/v3/checks/", "", 200); strings.Contains(seen, path.Base(ping)) {
		t.Errorf("a read-only key sees the token: %s", seen)
	}
	viewer.want("GET /api/v3/checks/"+jsonText(viewer.want("GET "+own, "", 200), "unique_key")+"/flips/", "", 200, `"up":1`)
	viewer.want("DELETE "+own, "", 401, "wrong api key")
	protocols{Rig: p.Rig, key: must(p.Accounts.CreateKey(t.Context(), p.Workspace(false), accounts.NewKey{Name: "other"}))}.want("GET "+own, "", 404)
	protocols{Rig: p.Rig}.want("GET "+own, "", 401, "missing api key")
	protocols{Rig: p.Rig}.want("POST "+own, `{"api_key": "`+p.key+`", "desc": "Nightly"}`, 200, `"desc":"Nightly"`)
	p.want("DELETE "+own, "", 200, `"name":"Backup"`)
	p.want("GET "+ping, "", 404)
}

func TestHeartbeatSettingsAreRefusedWithTheCause(t *testing.T) {
	p := newProtocols(t)
	for body, cause := range map[string]string{
		`{`:                          "could not parse request body",
		`[]`:                         "value is not an object",
		`{"timeout": 60.0}`:          "timeout is not a number",
		`{"name": null}`:             "name is not a string",
		`{"grace": 59}`:              "grace is too small",
		`{"slug": "A"}`:              "slug does not match pattern",
		`{"tz": "Mars/Olympus"}`:     "tz is not a valid timezone",
		`{"schedule": "0 0 31 2 *"}`: "is not a valid cron or OnCalendar expression",
		`{"unique": ["desc"]}`:       "has unexpected value",
		`{"channels": "nope"}`:       "invalid channel identifier: nope",
	} {
		t.Run(cause, func(t *testing.T) { p.in(t).want("POST /api/v3/checks/", body, 400, cause) })
	}
	for settings, field := range map[string]string{
		`{"schedule": "61 * * * *"}`:                                "schedule",
		`{"timezone": "Mars/Olympus"}`:                              "timezone",
		`{"grace_seconds": -1}`:                                     "grace_seconds",
		`{"mode": "push", "pull": {"url": "http://127.0.0.1:9"}}`:   "mode",
		`{"mode": "hybrid"}`:                                        "pull.url",
		`{"pull": {"url": "http://127.0.0.1:9", "format": "json"}}`: "pull.time_path",
	} {
		t.Run(field, func(t *testing.T) {
			p.in(t).want("POST /v1/monitors", `{"type": "heartbeat", "heartbeat": `+settings+`}`, 422, `"heartbeat.`+field+`"`)
		})
	}
	p.want("GET /v1/schedule?expression=0+0+31+2+*", "", 422, "never runs")
	p.want("GET /v1/schedule?expression=daily&timezone=Asia/Tokyo&count=1&after=2027-01-01T00:00:00Z", "", 200, `"next":["2027-01-01T15:00:00Z"]`)
}
