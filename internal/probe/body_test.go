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
	_, err := io.WriteString(w, text)
	if err != nil || w.Close() != nil {
		t.Fatal("cannot compress")
	}
	return out.String()
}

func TestCompressedBodyIsDecodedUpToTheCap(t *testing.T) {
	b := newHarness(t)
	for _, encoding := range []string{"gzip", "deflate", "Deflate", "br", "zstd"} {
		serve := func(body string) string { return site(t, respondWith(body, "Content-Encoding", encoding)) }
		b.want("first 2048 KB of the response does not contain", wantsText, serve(compress(t, encoding, strings.Repeat("x", 3<<20)+"ready")), "ready")
		b.up(wantsText, serve(compress(t, encoding, strings.Repeat("x", 5000)+"ready")), "ready")
		b.up(wantsText, serve(compress(t, encoding, "all ready")), "ready")
	}
	b.want("cannot be decoded", wantsText, site(t, respondWith("ready, but not gzip", "Content-Encoding", "gzip")), "ready")
}

func TestEmptyBodyMayBeLabelledGzip(t *testing.T) {
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		if r.Method == http.MethodGet {
			w.WriteHeader(http.StatusNoContent)
		}
	})
	b := newHarness(t)
	b.up(withHTTP, url, `{"method":"HEAD"}`)
	b.up(`{"type":"http","target":%q,"assertions":[{"op":"not_contains","value":"error"}]}`, url)
}

func TestKeywordMatchesInThePagesCharset(t *testing.T) {
	b := newHarness(t)
	for _, tc := range []struct{ contentType, body, keyword string }{
		{"text/html; charset=GBK", "\xd5\xfd\xb3\xa3", "正常"},
		{"text/html", `<meta charset="gbk">` + "\xd5\xfd\xb3\xa3", "正常"},
		{"text/plain; charset=windows-1252", "caf\xe9", "café"},
		{"text/html", `<meta http-equiv="Content-Type" content="text/html; charset=windows-1252">caf` + "\xe9", "café"},
		{"text/html", strings.Repeat(" ", 2000) + "café", "café"},
		{"text/plain", "\xff\xfeo\x00k\x00", "ok"},
	} {
		b.up(wantsText, site(t, respondWith(tc.body, "Content-Type", tc.contentType)), tc.keyword)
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
	newHarness(t).want("Timed out after 1 s while reading the response", `{"type":"http","target":%q,"timeout_seconds":1}`, site(t, stream("text/html", "x", 100*time.Millisecond)))
}

func TestEndlessBodyEndsAtTheCapOrTheMatch(t *testing.T) {
	b := newHarness(t)
	flood := site(t, stream("text/plain", strings.Repeat("x", 32<<10), 0))
	events := site(t, stream("text/event-stream", "data: ready\n\n", 50*time.Millisecond))
	b.up(plainGET, flood)
	b.want("does not contain", wantsText, flood, "ready")
	b.up(plainGET, events)
	b.up(wantsText, events, "ready")
}

func TestMatchDoesNotHideWhatFollows(t *testing.T) {
	url := site(t, respondWith("ready"+strings.Repeat(" ", 100<<10)+"error"))
	newHarness(t).want(`contains "error"`, `{"type":"http","target":%q,"assertions":[{"value":"ready"},{"op":"not_contains","value":"error"}]}`, url)
}

func TestAssertions(t *testing.T) {
	const doc = `{"a":1, "big":9007199254740993, "f":1.0, "s":"1.0", "no":null, "x.y":true, "items":[{"name":"db.main","id":7}, {"name":"web","id":8}]}`
	b := newHarness(t)
	for _, tc := range []struct{ body, source, path, op, value, cause string }{
		{doc, "json", "a.b.c", "not_equals", "2", "JSON path a.b.c not found"},
		{doc, "json", "a.b.c", "not_contains", "2", "not found"},
		{doc, "json", "a.b.c", "exists", "", "not found"},
		{doc, "json", "items.name", "equals", "db", "items is an array, not an object"},
		{doc, "json", "items.2", "exists", "", "items has no item 2"},
		{doc, "json", "big", "equals", "9007199254740992", `is "9007199254740993"`},
		{doc, "json", "big", "gt", "9007199254740992", ""},
		{doc, "json", "f", "equals", "1", ""},
		{doc, "json", "f", "not_equals", "1", "should differ"},
		{doc, "json", "f", "lt", "1", "should be less than"},
		{doc, "json", "s", "equals", "1", "should be"},
		{doc, "json", "s", "lt", "2", ""},
		{doc, "json", "no", "exists", "", ""},
		{doc, "json", "no", "lt", "1", "should be less than"},
		{doc, "json", `x\.y`, "equals", "true", ""},
		{doc, "json", "$.items[1].id", "equals", "8", ""},
		{doc, "json", "items.#", "equals", "2", ""},
		{doc, "json", `items.#(name=="db.main").id`, "equals", "7", ""},
		{doc, "json", "items.0", "equals", `{"name":"db.main","id":7}`, ""},
		{doc, "json", "@this", "exists", "", "not found"},
		{"\ufeff[5]", "json", "0", "equals", "5", ""},
		{`"up"`, "json", "$", "equals", "up", ""},
		{"<html>", "json", "a", "not_equals", "1", "HTML or XML, not JSON"},
		{`{"a":1`, "json", "a", "equals", "1", "not valid JSON"},
		{strings.Repeat("[", 1<<20), "json", "a", "exists", "", "not valid JSON"},
		{"OK\n", "body", "", "equals", "OK", ""},
		{"v1.2", "body", "", "matches", `^v\d\.\d$`, ""},
		{"v1.2", "body", "", "matches", `^v2`, "does not match"},
		{"", "body", "", "exists", "", "is empty"},
		{"", "header", "x-state", "equals", "green", ""},
		{"", "header", "x-state", "equals", "red", `The header X-State is "green"`},
		{"", "header", "x-other", "not_equals", "red", "is missing"},
	} {
		b.want(tc.cause, `{"type":"http","target":%q,"assertions":[{"source":%q,"path":%q,"op":%q,"value":%q}]}`,
			site(t, respondWith(tc.body, "X-State", "green")), tc.source, tc.path, tc.op, tc.value)
	}
}

func TestCostlyPatternMeetsTheDeadline(t *testing.T) {
	t.Parallel()
	b := newHarness(t)
	url := site(t, respondWith(strings.Repeat("a", 2000<<10)+"b"))
	const settings = `{"type":"http","target":%q,"timeout_seconds":%d,"assertions":[{"op":"matches","value":%q}]}`
	b.want("Timed out after 1 s", settings, url, 1, `\w{900}c$`)
	b.up(settings, url, 60, `aaaaaaab$`)
}
