// Package vendors stands in for the services that channels send to. Each server,
// on loopback, refuses what its vendor would refuse, and what it would read as
// markup or a mention. For each accepted request, it keeps what a reader would see.
package vendors

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"stillup/internal/channel"
)

// Message is one accepted request.
type Message struct {
	// Text is what a reader sees.
	Text string
	// Key is the thread or the alert that it belongs to, where the vendor has such a thing.
	Key  string
	Path string
	Body []byte
}

// Server is one vendor.
type Server struct {
	Type string
	t    testing.TB
	url  string

	mu       sync.Mutex
	refusal  http.HandlerFunc
	messages []Message
	requests int
}

// Start serves one type of channel until the test ends.
func Start(t testing.TB, typeName string) *Server {
	if rules[typeName].read == nil {
		t.Fatalf("no server stands in for the channel type %s", typeName)
	}
	s := &Server{Type: typeName, t: t}
	server := httptest.NewServer(http.HandlerFunc(s.receive))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

// Config returns new channel settings that point at this server.
func (s *Server) Config() channel.Config { return rules[s.Type].config(s.url) }

// Refuse responds to later requests with the status, body and headers, given as name and value pairs. Status zero accepts them again.
func (s *Server) Refuse(status int, body string, headers ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = nil
	if status == 0 {
		return
	}
	s.refusal = func(w http.ResponseWriter, r *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, strings.ReplaceAll(body, "$REQUEST", fmt.Sprint(r.RequestURI, " ", r.Header.Get("X-Gotify-Key"))))
	}
}

// Messages lists what was accepted, in order.
func (s *Server) Messages() []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.messages)
}

// Requests counts all requests, including the refused ones.
func (s *Server) Requests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

func (s *Server) receive(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests++
	if s.refusal != nil {
		s.refusal(w, r)
		return
	}
	in := &request{Request: r, body: body}
	in.need(utf8.Valid(body), "the body is not UTF-8")
	if strings.Contains(r.Header.Get("Content-Type"), "json") {
		in.need(gjson.ValidBytes(body), "the body is not JSON")
	} else {
		in.form, _ = url.ParseQuery(string(body))
	}
	shown := rules[s.Type].read(in)
	if len(in.violations) > 0 {
		s.t.Errorf("%s refuses a request: %s", s.Type, strings.Join(in.violations, "; "))
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	s.messages = append(s.messages, Message{Text: strings.ReplaceAll(shown, "\u200b", ""), Key: in.key, Path: r.URL.Path, Body: body})
	w.WriteHeader(rules[s.Type].status)
}

// request is a request that is being checked against a vendor's rules.
type request struct {
	*http.Request
	body       []byte
	form       url.Values
	key        string
	violations []string
}

func (r *request) need(ok bool, format string, args ...any) {
	if !ok {
		r.violations = append(r.violations, fmt.Sprintf(format, args...))
	}
}

func (r *request) get(path string) gjson.Result {
	if r.form != nil {
		return gjson.Result{Type: gjson.String, Str: r.form.Get(path)}
	}
	return gjson.GetBytes(r.body, path)
}

func (r *request) is(path, want string) {
	r.need(r.get(path).String() == want, "%s is %q, not %q", path, r.get(path), want)
}

func (r *request) at(method, path string) {
	r.need(r.Method == method && r.URL.Path == path, "%s %s is not %s %s", r.Method, r.URL.Path, method, path)
}

// text is a required field of at most limit characters.
func (r *request) text(path string, limit int) string {
	s := r.get(path).String()
	length := utf8.RuneCountInString(s)
	r.need(length > 0 && length <= limit, "%s has %d characters, not 1 to %d", path, length, limit)
	r.need(utf8.ValidString(s) && !strings.ContainsRune(s, utf8.RuneError), "%s has a broken character", path)
	return s
}
