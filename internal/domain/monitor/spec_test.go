package monitor

import (
	"encoding/json"
	"strings"
	"testing"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
)

func TestAMaskedSecretIsKeptOnlyWhileItGoesToTheSameHosts(t *testing.T) {
	const (
		site  = `{"type":"http","target":"https://a.test/x","locations":["eu"],"http":{"bearer_token":"hush","headers":{"Accept":"a"}}}`
		proxy = `{"type":"http","target":"https://a.test","http":{"proxy":"http://me:hush@p.test:3128"}}`
		oauth = `{"type":"http","target":"https://a.test",
			"http":{"oauth2":{"token_url":"https://id.test/t","client_id":"me","client_secret":"hush"}}}`
		redis = `{"type":"redis","target":"a.test:6379","redis":{"password":"hush"}}`
		pull  = `{"type":"heartbeat","heartbeat":{"mode":"pull","pull":{"url":"https://a.test/x","headers":{"X-Key":"hush"}}}}`
		flow  = `{"type":"flow","target":"https://a.test","flow":{"username":"me","password":"hush",
			"steps":[{"url":"/in"},{"url":"https://id.test/t"}]}}`
		header = `{"type":"flow","target":"https://a.test","flow":{"steps":[{"url":"https://id.test/t","headers":{"X-Key":"hush"}}]}}`
		chain  = `{"type":"flow","target":"https://a.test","flow":{"password":"hush",
			"steps":[{"url":"/in","captures":[{"name":"next","path":"link"}]},{"name":"On","url":"{{next}}"}]}}`
	)
	for _, tc := range []struct{ stored, old, new, refused string }{
		{stored: site, old: "https://a.test/x", new: " A.test:443/y?z"},
		{stored: site, old: `["eu"]`, new: `[]`},
		{stored: site, old: "a.test", new: "b.test", refused: "http.bearer_token"},
		{stored: site, old: "a.test", new: "a.test:8443", refused: "http.bearer_token"},
		{stored: site, old: "a.test", new: "a.test@b.test", refused: "http.bearer_token"},
		{stored: site, old: "https:", new: "http:", refused: "http.bearer_token"},
		{stored: site, old: `"Accept"`, new: `"host"`, refused: "http.bearer_token"},
		{stored: site, old: `"headers"`, new: `"proxy":"http://p.test","headers"`, refused: "http.bearer_token"},
		{stored: site, old: `"headers"`, new: `"tls":{"server_name":"b.test"},"headers"`, refused: "http.bearer_token"},
		{stored: site, old: `["eu"]`, new: `["eu","laptop"]`, refused: "http.bearer_token"},
		{stored: proxy, old: "me:", new: "you:"},
		{stored: proxy, old: "p.test", new: "q.test", refused: "http.proxy"},
		{stored: oauth, old: "id.test/t", new: "id.test/u"},
		{stored: oauth, old: "id.test", new: "b.test", refused: "http.oauth2.client_secret"},
		{stored: oauth, old: "a.test", new: "b.test", refused: "http.oauth2.client_secret"},
		{stored: redis, old: ":6379"},
		{stored: redis, old: "a.test", new: "b.test", refused: "redis.password"},
		{stored: pull, old: "/x", new: "/y"},
		{stored: pull, old: "a.test", new: "b.test", refused: "heartbeat.pull.headers"},
		{stored: flow, old: `"/in"`, new: `"/login?as={{username}}"`},
		{stored: flow, old: `}],`, new: `},{"url":"/out"}],`},
		{stored: flow, old: "id.test", new: "b.test", refused: "flow.password"},
		{stored: flow, old: `"/in"`, new: `"//b.test"`, refused: "flow.password"},
		{stored: flow, old: `"/in"`, new: `"/{{username}}/b.test"`, refused: "flow.password"},
		{stored: header, old: "https://id.test/t", new: "/t", refused: "flow.steps.0.headers"},
		{stored: chain, old: `"On"`, new: `"Onward"`},
		{stored: chain, old: `"link"`, new: `"comments.0.link"`, refused: "flow.password"},
	} {
		t.Run(tc.old+" to "+tc.new, func(t *testing.T) {
			var stored, shown, edited Spec
			if err := json.Unmarshal([]byte(tc.stored), &stored); err != nil {
				t.Fatal(err)
			}
			if err := stored.Normalize(); err != nil {
				t.Fatal(err)
			}
			text, _ := json.Marshal(stored)
			_ = json.Unmarshal(text, &shown)
			fields.Mask(&shown)
			shown.Name = ""
			text, _ = json.Marshal(shown)
			at := strings.LastIndex(string(text), tc.old)
			if at < 0 {
				t.Fatalf("%s is not in %s", tc.old, text)
			}
			if err := json.Unmarshal([]byte(string(text[:at])+tc.new+string(text[at+len(tc.old):])), &edited); err != nil {
				t.Fatal(err)
			}
			err := fields.Unmask(&edited, &stored)
			text, _ = json.Marshal(edited)
			kept := strings.Contains(string(text), "hush")
			wantKept := tc.refused == ""
			if kept != wantKept || (err == nil) != wantKept {
				t.Fatalf("got %v and %s", err, text)
			}
			if !kept && fault.As(err).Fields.Cause(tc.refused) == "" {
				t.Errorf("got %v, want a cause for %s", err, tc.refused)
			}
		})
	}
}
