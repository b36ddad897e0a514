package checkspec

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"stillup/internal/lib/fault"
)

func TestTargetsAreNormalized(t *testing.T) {
	for _, tc := range []struct{ kind, typed, want, host string }{
		{kind: "http", typed: " Example.com/x ", want: "https://example.com/x", host: "example.com"},
		{kind: "http", typed: "HTTP://Example.com:80/#top", want: "http://example.com", host: "example.com"},
		{kind: "http", typed: "example.com:8443", want: "https://example.com:8443", host: "example.com"},
		{kind: "http", typed: "user:p%40ss@example.com", want: "https://example.com", host: "example.com"},
		{kind: "http", typed: "http://[0::1]:81/", want: "http://[::1]:81", host: "::1"},
		{kind: "http", typed: "example.com/@me?to=a@b&api_key=s3cret", want: "https://example.com/@me?to=a@b&api_key=***", host: "example.com"},
		{kind: "tcp", typed: "https://Example.com/x", want: "example.com:443", host: "example.com"},
		{kind: "icmp", typed: "2001:DB8::1", want: "2001:db8::1", host: "2001:db8::1"},
		{kind: "tls", typed: "bücher.example", want: "xn--bcher-kva.example:443", host: "xn--bcher-kva.example"},
		{kind: "dns", typed: "_DMARC.example.com.", want: "_dmarc.example.com", host: "_dmarc.example.com"},
		{kind: "domain", typed: "https://www.example.co.uk/x", want: "example.co.uk", host: "example.co.uk"},
		{kind: "domain", typed: "me.github.io", want: "github.io", host: "github.io"},
		{kind: "websocket", typed: "https://example.com/ws", want: "wss://example.com/ws", host: "example.com"},
		{kind: "postgres", typed: "postgresql://u:p@db/app?sslmode=require", want: "db:5432", host: "db"},
		{kind: "redis", typed: "rediss://:p@cache/2", want: "cache:6379", host: "cache"},
	} {
		t.Run(tc.kind+" "+tc.typed, func(t *testing.T) {
			s := normalized(t, `{"type":%q,"target":%q}`, tc.kind, tc.typed)
			if s.DisplayTarget() != tc.want || s.Host() != tc.host {
				t.Errorf("%q: got %q on %q", tc.typed, s.DisplayTarget(), s.Host())
			}
		})
	}
}

func TestRefusedTargetShowsNoPassword(t *testing.T) {
	for _, target := range []string{"https://u:s3cret@exa mple.com", "u:s3cret@host", "https://u:s3cret/x@host", "ftp://u:s3cret@host"} {
		t.Run(target, func(t *testing.T) {
			s := &Settings{Type: "http", Target: target}
			shown := s.DisplayTarget()
			if err := s.Normalize(); err != nil {
				shown += err.Error()
			}
			if strings.Contains(shown+s.DisplayTarget(), "s3cret") {
				t.Errorf("%s shows as %s", target, shown)
			}
		})
	}
}

func TestEqualMeaningGivesEqualJSON(t *testing.T) {
	plain := asJSON(normalized(t, `{"type":"http","target":"u:p@example.com"}`))
	spelled := asJSON(normalized(t, `{"type":" HTTP","target":"https://EXAMPLE.com:443/","timeout_seconds":10,"ip_family":"any",
		"assertions":[{}],"tcp":{"tls":{}},
		"http":{"method":"get","accepted_status":["200 - 399",""],"max_redirects":5,"headers":{},
		"tls":{},"oauth2":{},"username":"u","password":"p\n"}}`))
	if plain != spelled {
		t.Errorf("%s\n%s", plain, spelled)
	}
}

func TestBadSettingsNameTheirField(t *testing.T) {
	for extra, field := range map[string]string{
		`"type":"gopher"`:                 "type",
		`"target":""`:                     "target",
		`"target":"ftp://a.test"`:         "target",
		`"target":"a.test:70000"`:         "target",
		`"target":"a.test/\u0000"`:        "target",
		`"target":"http://2130706433"`:    "target",
		`"type":"tcp"`:                    "target",
		`"type":"domain","target":"com"`:  "target",
		`"timeout_seconds":-1`:            "timeout_seconds",
		`"tcp":{"send":"x"}`:              "tcp",
		`"http":{"method":"FETCH"}`:       "http.method",
		`"http":{"max_redirects":21}`:     "http.max_redirects",
		`"http":{"proxy":"ftp://a.test"}`: "http.proxy",
		`"http":{"tls":{"ca":"x"}}`:       "http.tls.ca",
		`"type":"postgres"`:               "postgres.username",

		`"http":{"accepted_status":["399-200"]}`:                        "http.accepted_status",
		`"http":{"headers":{"A":"b\r\nC: d"}}`:                          "http.headers",
		`"http":{"username":"u","bearer_token":"t"}`:                    "http.bearer_token",
		`"assertions":[{},{"op":"matches","value":"("}]`:                "assertions.1.value",
		`"assertions":[{"op":"matches","value":"a{900}b{900}"}]`:        "assertions.0.value",
		`"assertions":[{"op":"lt","value":"1e999999"}]`:                 "assertions.0.value",
		`"assertions":[{"source":"json","path":"#(@this)"}]`:            "assertions.0.path",
		`"type":"icmp","assertions":[{"source":"body"}]`:                "assertions.0.source",
		`"type":"dns","expect_unreachable":true`:                        "expect_unreachable",
		`"type":"dns","dns":{"expected":["::1"]}`:                       "dns.expected",
		`"type":"ssh","ssh":{"host_key":"x"}`:                           "ssh.host_key",
		`"type":"flow","flow":{"steps":[{},{"body":"{{token}}"}]}`:      "flow.steps.1.body",
		`"http":{"body":"` + strings.Repeat("x", MaxTextBytes+1) + `"}`: "http.body",
	} {
		t.Run(field, func(t *testing.T) {
			err := parse(t, `{"type":"http","target":"a.test",%s}`, extra).Normalize()
			if refusal := fault.As(err); refusal == nil || refusal.Fields.Cause(field) == "" {
				t.Errorf("%.80s: got %v, want a cause for %s", extra, err, field)
			}
		})
	}
}

func TestNormalizeIsIdempotent(t *testing.T) {
	pieces := rapid.SampledFrom([]string{
		"", " ", "a.Test", "A.test:80", "http://", "u:p@", "[::1]", "/", "//", "?", "#", "%20", "é", ".", "$.", "[0]", `"`, "1",
		"Bearer ", "\n", "2xx",
	})
	typed := rapid.Custom(func(t *rapid.T) string { return strings.Join(rapid.SliceOfN(pieces, 0, 4).Draw(t, "pieces"), "") })
	rapid.Check(t, func(rt *rapid.T) {
		for _, kind := range Types() {
			settings := &Settings{
				Type:   kind.Name,
				Target: rapid.SampledFrom([]string{"u@a.test:80", "a.test", "http://a.test"}).Draw(rt, "start") + typed.Draw(rt, "target"),
			}
			settings.selectOptions(kind, new(fault.Fields))
			options := settings.optionsOf(kind).Elem()
			switch field := options.Field(rapid.IntRange(0, options.NumField()-1).Draw(rt, "field")); field.Interface().(type) {
			case string:
				field.SetString(typed.Draw(rt, "text"))
			case []string:
				field.Set(reflect.ValueOf([]string{typed.Draw(rt, "item")}))
			}
			if settings.Normalize() != nil {
				continue
			}
			once := asJSON(settings)
			if again := parse(t, "%s", once); again.Normalize() != nil || asJSON(again) != once {
				rt.Fatalf("%s\nbecame\n%s", once, asJSON(again))
			}
		}
	})
}

// parse reads settings from JSON with printf verbs.
func parse(t testing.TB, format string, args ...any) *Settings {
	t.Helper()
	decoder := json.NewDecoder(strings.NewReader(fmt.Sprintf(format, args...)))
	decoder.DisallowUnknownFields()
	var settings Settings
	if err := decoder.Decode(&settings); err != nil {
		t.Fatal(err)
	}
	return &settings
}

func normalized(t testing.TB, format string, args ...any) *Settings {
	t.Helper()
	settings := parse(t, format, args...)
	if err := settings.Normalize(); err != nil {
		t.Fatal(err)
	}
	return settings
}

func asJSON(settings *Settings) string {
	encoded, _ := json.Marshal(settings)
	return string(encoded)
}
