package probe

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
)

const wantsText = `{"type":"http","target":%q,"assertions":[{"source":"body","op":"contains","value":%q}]}`

func compress(t *testing.T, encoding, text string) string {
	var out bytes.Buffer
	var w io.WriteCloser
	switch encoding {
	case "gzip":
		w = gzip.NewWriter(&out)
	case "deflate":
		w = zlib.NewWriter(&out)
	case "Deflate":
		w, _ = flate.NewWriter(&out, 1)
	case "br":
		w = brotli.NewWriterLevel(&out, 1)
	case "zstd":
		w, _ = zstd.NewWriter(&out)
	}
	if _, err := io.WriteString(w, text); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestCompressedBodyIsDecodedUpToTheCap(t *testing.T) {
	h := newHarness(t)
	for _, encoding := range []string{"gzip", "deflate", "Deflate", "br", "zstd"} {
		t.Run(encoding, func(t *testing.T) {
			h := h.forSubtest(t)
			serve := func(body string) string { return site(t, respondWith(body, "Content-Encoding", encoding)) }
			h.want("first 2048 KB of the response does not contain", wantsText,
				serve(compress(t, encoding, strings.Repeat("x", 3<<20)+"ready")), "ready")
			h.up(wantsText, serve(compress(t, encoding, strings.Repeat("x", 5000)+"ready")), "ready")
			h.up(wantsText, serve(compress(t, encoding, "all ready")), "ready")
		})
	}
	h.want("cannot be decoded", wantsText, site(t, respondWith("ready, but not gzip", "Content-Encoding", "gzip")), "ready")
}

func TestEmptyBodyMayBeLabelledGzip(t *testing.T) {
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		if r.Method == http.MethodGet {
			w.WriteHeader(http.StatusNoContent)
		}
	})
	h := newHarness(t)
	h.up(withHTTP, url, `{"method":"HEAD"}`)
	h.up(`{"type":"http","target":%q,"assertions":[{"op":"not_contains","value":"error"}]}`, url)
}

func TestKeywordMatchesInThePagesCharset(t *testing.T) {
	h := newHarness(t)
	for _, tc := range []struct{ contentType, body, keyword string }{
		{contentType: "text/html; charset=GBK", body: "\xd5\xfd\xb3\xa3", keyword: "正常"},
		{contentType: "text/html", body: `<meta charset="gbk">` + "\xd5\xfd\xb3\xa3", keyword: "正常"},
		{contentType: "text/plain; charset=windows-1252", body: "caf\xe9", keyword: "café"},
		{
			contentType: "text/html",
			body:        `<meta http-equiv="Content-Type" content="text/html; charset=windows-1252">caf` + "\xe9",
			keyword:     "café",
		},
		{contentType: "text/html", body: strings.Repeat(" ", 2000) + "café", keyword: "café"},
		{contentType: "text/plain", body: "\xff\xfeo\x00k\x00", keyword: "ok"},
	} {
		t.Run(tc.contentType+" "+tc.keyword, func(t *testing.T) {
			h := h.forSubtest(t)
			h.up(wantsText, site(t, respondWith(tc.body, "Content-Type", tc.contentType)), tc.keyword)
		})
	}
}

func stream(contentType, piece string, gap time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", contentType)
		for r.Context().Err() == nil {
			fmt.Fprint(w, piece)
			w.(http.Flusher).Flush()
			time.Sleep(gap)
		}
	}
}

func TestTricklingBodyMeetsTheDeadline(t *testing.T) {
	t.Parallel()
	newHarness(t).want("Timed out after 1 s while reading the response", `{"type":"http","target":%q,"timeout_seconds":1}`,
		site(t, stream("text/html", "x", 100*time.Millisecond)))
}

func TestEndlessBodyEndsAtTheCapOrTheMatch(t *testing.T) {
	h := newHarness(t)
	flood := site(t, stream("text/plain", strings.Repeat("x", 32<<10), 0))
	events := site(t, stream("text/event-stream", "data: ready\n\n", 50*time.Millisecond))
	h.up(plainGET, flood)
	h.want("does not contain", wantsText, flood, "ready")
	h.up(plainGET, events)
	h.up(wantsText, events, "ready")
}

func TestMatchDoesNotHideWhatFollows(t *testing.T) {
	url := site(t, respondWith("ready"+strings.Repeat(" ", 100<<10)+"error"))
	newHarness(t).want(`contains "error"`,
		`{"type":"http","target":%q,"assertions":[{"value":"ready"},{"op":"not_contains","value":"error"}]}`, url)
}

func TestAssertions(t *testing.T) {
	const doc = `{"a":1, "big":9007199254740993, "f":1.0, "s":"1.0", "no":null, "x.y":true, "items":[{"name":"db.main","id":7}, {"name":"web","id":8}]}`
	h := newHarness(t)
	for _, tc := range []struct{ body, source, path, op, value, cause string }{
		{body: doc, source: "json", path: "a.b.c", op: "not_equals", value: "2", cause: "JSON path a.b.c not found"},
		{body: doc, source: "json", path: "a.b.c", op: "not_contains", value: "2", cause: "not found"},
		{body: doc, source: "json", path: "a.b.c", op: "exists", cause: "not found"},
		{body: doc, source: "json", path: "items.name", op: "equals", value: "db", cause: "items is an array, not an object"},
		{body: doc, source: "json", path: "items.2", op: "exists", cause: "items has no item 2"},
		{body: doc, source: "json", path: "big", op: "equals", value: "9007199254740992", cause: `is "9007199254740993"`},
		{body: doc, source: "json", path: "big", op: "gt", value: "9007199254740992"},
		{body: doc, source: "json", path: "f", op: "equals", value: "1"},
		{body: doc, source: "json", path: "f", op: "not_equals", value: "1", cause: "should differ"},
		{body: doc, source: "json", path: "f", op: "lt", value: "1", cause: "should be less than"},
		{body: doc, source: "json", path: "s", op: "equals", value: "1", cause: "should be"},
		{body: doc, source: "json", path: "s", op: "lt", value: "2"},
		{body: doc, source: "json", path: "no", op: "exists"},
		{body: doc, source: "json", path: "no", op: "lt", value: "1", cause: "should be less than"},
		{body: doc, source: "json", path: `x\.y`, op: "equals", value: "true"},
		{body: doc, source: "json", path: "$.items[1].id", op: "equals", value: "8"},
		{body: doc, source: "json", path: "items.#", op: "equals", value: "2"},
		{body: doc, source: "json", path: `items.#(name=="db.main").id`, op: "equals", value: "7"},
		{body: doc, source: "json", path: "items.0", op: "equals", value: `{"name":"db.main","id":7}`},
		{body: doc, source: "json", path: "@this", op: "exists", cause: "not found"},
		{body: "\ufeff[5]", source: "json", path: "0", op: "equals", value: "5"},
		{body: `"up"`, source: "json", path: "$", op: "equals", value: "up"},
		{body: "<html>", source: "json", path: "a", op: "not_equals", value: "1", cause: "HTML or XML, not JSON"},
		{body: `{"a":1`, source: "json", path: "a", op: "equals", value: "1", cause: "not valid JSON"},
		{body: strings.Repeat("[", 1<<20), source: "json", path: "a", op: "exists", cause: "not valid JSON"},
		{body: "OK\n", source: "body", op: "equals", value: "OK"},
		{body: "v1.2", source: "body", op: "matches", value: `^v\d\.\d$`},
		{body: "v1.2", source: "body", op: "matches", value: `^v2`, cause: "does not match"},
		{body: "", source: "body", op: "exists", cause: "is empty"},
		{body: "", source: "header", path: "x-state", op: "equals", value: "green"},
		{body: "", source: "header", path: "x-state", op: "equals", value: "red", cause: `The header X-State is "green"`},
		{body: "", source: "header", path: "x-other", op: "not_equals", value: "red", cause: "is missing"},
	} {
		t.Run(strings.Join([]string{tc.source, tc.path, tc.op, tc.value}, " "), func(t *testing.T) {
			h := h.forSubtest(t)
			h.want(tc.cause, `{"type":"http","target":%q,"assertions":[{"source":%q,"path":%q,"op":%q,"value":%q}]}`,
				site(t, respondWith(tc.body, "X-State", "green")), tc.source, tc.path, tc.op, tc.value)
		})
	}
}

func TestCostlyPatternMeetsTheDeadline(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	url := site(t, respondWith(strings.Repeat("a", 2000<<10)+"b"))
	const settings = `{"type":"http","target":%q,"timeout_seconds":%d,"assertions":[{"op":"matches","value":%q}]}`
	h.want("Timed out after 1 s", settings, url, 1, `\w{900}c$`)
	h.up(settings, url, 60, `aaaaaaab$`)
}
