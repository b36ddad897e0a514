package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

// wantResponse takes a request as "METHOD /path body", and texts that the response must hold, or with "!" must not.
func wantResponse(t *testing.T, c instance.Client, request string, status int, texts ...string) {
	t.Helper()
	parts := append(strings.SplitN(request, " ", 3), "")
	got, response := c.Try(parts[0], parts[1], parts[2])
	if got != status {
		t.Errorf("%.200s: got %d %s, want %d", request, got, response, status)
	}
	for _, text := range texts {
		if text, absent := strings.CutPrefix(text, "!"); strings.Contains(response, text) == absent {
			t.Errorf("%.200s: wrong about %q in %s", request, text, response)
		}
	}
}

func TestAPI(t *testing.T) {
	t.Parallel()
	i := serve(t)
	target := site.Start(t)
	c := i.Client
	settings := fmt.Sprintf(`{"type": "http", "target": %q, "tags": ["Prod"], "http": {"bearer_token": "hunter2", "headers": {"A": "1", "B": "2"}}}`, target.URL)
	id := c.Create("/v1/monitors", "%s", settings)
	path := "/v1/monitors/" + id

	t.Run("a new monitor has defaults and is checked at once", func(t *testing.T) {
		c.AwaitState(id, "up")
		wantResponse(t, c, "GET "+path, 200, `"interval_seconds":60`, `"timeout_seconds":10`, `"retry_seconds":5`, `"fail_threshold":2`,
			`"recover_threshold":1`, `"tags":["prod"]`, `"paused":false`, `"status_code":200`, `"location":"local"`, "!hunter2")
		wantResponse(t, c, "POST /v1/monitors "+settings, 409)
	})

	t.Run("a patch merges, and what was read can be sent back", func(t *testing.T) {
		_, whole := c.Try(http.MethodGet, path, "")
		wantResponse(t, c, "PATCH "+path+" "+whole, 200)
		wantResponse(t, c, "POST /v1/monitors "+settings, 409)
		wantResponse(t, c, "PATCH "+path+` {"http": {"headers": {"A": null}}, "paused": true}`, 200, `"headers":{"B":"2"}`, `"state":"paused"`, "bearer_token")
		wantResponse(t, c, "POST "+path+"/check", 409)
		wantResponse(t, c, "PATCH "+path+` {"paused": false}`, 200, `"state":"unknown"`)
	})

	t.Run("a deletion can be undone", func(t *testing.T) {
		wantResponse(t, c, "DELETE "+path, 204)
		wantResponse(t, c, "GET "+path, 404)
		wantResponse(t, c, "GET /v1/monitors", 200, `"items":[]`, `"next_cursor":null`)
		wantResponse(t, c, "POST "+path+"/restore", 200)
	})

	t.Run("a probe says why it failed", func(t *testing.T) {
		wantResponse(t, c, fmt.Sprintf(`POST /v1/probe {"type": "http", "target": %q, "assertions": [{"source": "body", "op": "contains", "value": "absent"}]}`, target.URL),
			200, `"ok":false`, "absent", `"evidence":`)
	})

	t.Run("bad input names its field", func(t *testing.T) {
		const create = `POST /v1/monitors {"type": "http", "target": "http://127.0.0.1:9/", `
		for request, field := range map[string]string{
			`POST /v1/monitors {"type": "http"}`:                                          "target",
			`POST /v1/monitors {"type": "gopher", "target": "x"}`:                         "type",
			create + `"interval_seconds": 0}`:                                             "interval_seconds",
			create + `"intervall": 5}`:                                                    "intervall",
			create + `"channels": ["nope"]}`:                                              "channels.0",
			create + `"channels": ["` + id + `"]}`:                                        "channels",
			create + `"http": {"password": ["hunter2"]}}`:                                 "http.password",
			create + `"assertions": [{"source": "body", "op": "matches", "value": "("}]}`: "assertions.0.value",
			"PATCH " + path + ` {"fail_threshold": "two"}`:                                "fail_threshold",
			"PATCH " + path + ` {"depends_on": ["` + id + `"]}`:                           "depends_on",
			`POST /v1/channels {"type": "webhook", "config": {"url": "hunter2"}}`:         "config.url",
			`POST /v1/channels {"type": "webhook", "config": {"uri": "x"}}`:               "config.uri",
			"GET /v1/monitors?limit=1001":                                                 "limit",
			"GET /v1/monitors?cursor=nope":                                                "cursor",
		} {
			wantResponse(t, c, request, 422, `"location":"`+field+`"`, "!hunter2")
		}
		wantResponse(t, c, `POST /v1/monitors {"type"`, 400)
		wantResponse(t, c, create+`"name": "`+strings.Repeat("x", 2<<20)+`"}`, 413)
		wantResponse(t, c, "GET /v1/monitors/nope", 404)
		wantResponse(t, c, "GET /v1/monitors?search=%00%ff", 200)
	})

	t.Run("pages hold every monitor once", func(t *testing.T) {
		for n := range 4 {
			c.Create("/v1/monitors", `{"type": "http", "target": "%s/%d", "paused": true}`, target.URL, n)
		}
		seen := map[string]bool{}
		for cursor, pages := "", 1; ; pages++ {
			var page struct {
				Items      []instance.Monitor
				NextCursor string `json:"next_cursor"`
			}
			c.Call(http.MethodGet, "/v1/monitors?limit=2&cursor="+cursor, "", &page)
			for _, m := range page.Items {
				seen[m.ID] = true
			}
			cursor = page.NextCursor
			if cursor == "" {
				if pages != 3 || len(seen) != 5 {
					t.Errorf("%d monitors on %d pages", len(seen), pages)
				}
				return
			}
		}
	})

	t.Run("only the description and health are open", func(t *testing.T) {
		for _, key := range []string{"", strings.Repeat("x", 32)} {
			stranger := instance.Client{T: t, URL: c.URL, Key: key}
			wantResponse(t, stranger, "POST /v1/monitors {}", 401, `"status":401`)
			wantResponse(t, stranger, "GET /v1/openapi.json", 200, `"/v1/monitors/{id}/results"`, `"accepted_status"`)
			wantResponse(t, stranger, "GET /health", 200, `"postgres":"ok"`, `"workers":1`)
		}
	})
}
