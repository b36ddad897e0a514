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
		site   = `{"type":"http","target":"https://a.test/x","locations":["eu"],"http":{"bearer_token":"hush","headers":{"Accept":"a"}}}`
		proxy  = `{"type":"http","target":"https://a.test","http":{"proxy":"http://me:hush@p.test:3128"}}`
		oauth  = `{"type":"http","target":"https://a.test","http":{"oauth2":{"token_url":"https://id.test/t","client_id":"me","client_secret":"hush"}}}`
		redis  = `{"type":"redis","target":"a.test:6379","redis":{"password":"hush"}}`
		pull   = `{"type":"heartbeat","heartbeat":{"mode":"pull","pull":{"url":"https://a.test/x","headers":{"X-Key":"hush"}}}}`
		flow   = `{"type":"flow","target":"https://a.test","flow":{"username":"me","password":"hush","steps":[{"url":"/in"},{"url":"https://id.test/t"}]}}`
		header = `{"type":"flow","target":"https://a.test","flow":{"steps":[{"url":"https://id.test/t","headers":{"X-Key":"hush"}}]}}`
		chain  = `{"type":"flow","target":"https://a.test","flow":{"password":"hush","steps":[{"url":"/in","captures":[{"name":"next","path":"link"}]},{"name":"On","url":"{{next}}"}]}}`
	)
	for _, c := range []struct{ stored, old, new, refused string }{
		{site, "https://a.test/x", " A.test:443/y?z", ""},
		{site, `["eu"]`, `[]`, ""},
		{site, "a.test", "b.test", "http.bearer_token"},
		{site, "a.test", "a.test:8443", "http.bearer_token"},
		{site, "a.test", "a.test@b.test", "http.bearer_token"},
		{site, "https:", "http:", "http.bearer_token"},
		{site, `"Accept"`, `"host"`, "http.bearer_token"},
		{site, `"headers"`, `"proxy":"http://p.test","headers"`, "http.bearer_token"},
		{site, `"headers"`, `"tls":{"server_name":"b.test"},"headers"`, "http.bearer_token"},
		{site, `["eu"]`, `["eu","laptop"]`, "http.bearer_token"},
		{proxy, "me:", "you:", ""},
		{proxy, "p.test", "q.test", "http.proxy"},
		{oauth, "id.test/t", "id.test/u", ""},
		{oauth, "id.test", "b.test", "http.oauth2.client_secret"},
		{oauth, "a.test", "b.test", "http.oauth2.client_secret"},
		{redis, ":6379", "", ""},
		{redis, "a.test", "b.test", "redis.password"},
		{pull, "/x", "/y", ""},
		{pull, "a.test", "b.test", "heartbeat.pull.headers"},
		{flow, `"/in"`, `"/login?as={{username}}"`, ""},
		{flow, `}],`, `},{"url":"/out"}],`, ""},
		{flow, "id.test", "b.test", "flow.password"},
		{flow, `"/in"`, `"//b.test"`, "flow.password"},
		{flow, `"/in"`, `"/{{username}}/b.test"`, "flow.password"},
		{header, "https://id.test/t", "/t", "flow.steps.0.headers"},
		{chain, `"On"`, `"Onward"`, ""},
		{chain, `"link"`, `"comments.0.link"`, "flow.password"},
	} {
		var stored, shown, edited Spec
		if json.Unmarshal([]byte(c.stored), &stored) != nil || stored.Normalize() != nil {
			t.Fatalf("%s: %v", c.stored, stored.Normalize())
		}
		text, _ := json.Marshal(stored)
		_ = json.Unmarshal(text, &shown)
		fields.Mask(&shown)
		shown.Name = ""
		text, _ = json.Marshal(shown)
		at := strings.LastIndex(string(text), c.old)
		if at < 0 || json.Unmarshal([]byte(string(text[:at])+c.new+string(text[at+len(c.old):])), &edited) != nil {
			t.Fatalf("cannot put %s for %s in %s", c.new, c.old, text)
		}
		err := fields.Unmask(&edited, &stored)
		text, _ = json.Marshal(edited)
		if kept := strings.Contains(string(text), "hush"); kept != (c.refused == "") || (err == nil) != kept || !kept && fault.As(err).Fields.Cause(c.refused) == "" {
			t.Errorf("%s for %s: got %v and %s", c.new, c.old, err, text)
		}
	}
}
