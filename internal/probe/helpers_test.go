package probe

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/testenv"
	"stillup/internal/testenv/dnsserver"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// parse reads settings from JSON with printf verbs.
func parse(t testing.TB, format string, args ...any) *checkspec.Settings {
	t.Helper()
	decoder := json.NewDecoder(strings.NewReader(fmt.Sprintf(format, args...)))
	decoder.DisallowUnknownFields()
	var s checkspec.Settings
	if err := decoder.Decode(&s); err != nil {
		t.Fatal(err)
	}
	return &s
}

func normalized(t testing.TB, format string, args ...any) *checkspec.Settings {
	t.Helper()
	s := parse(t, format, args...)
	if err := s.Normalize(); err != nil {
		t.Fatal(err)
	}
	return s
}

// harness is a prober whose names all come from a loopback DNS server.
type harness struct {
	*Prober
	t     testing.TB
	dns   *dnsserver.Server
	key   uuid.UUID
	reach netguard.Reach
}

func newHarness(t testing.TB, records ...string) *harness {
	server := dnsserver.Start(t, records...)
	p := New(netguard.New(netguard.Config{Resolvers: []string{server.Addr}}))
	p.rdap.BootstrapURL = "http://" + closedAddress(t)
	return &harness{Prober: p, t: t, dns: server, key: uuid.New(), reach: netguard.Private}
}

// forSubtest returns a harness with the same prober that reports to t.
func (h *harness) forSubtest(t testing.TB) *harness {
	sub := *h
	sub.t = t
	return &sub
}

func (h *harness) check(format string, args ...any) checkspec.Result {
	h.t.Helper()
	res := h.Check(h.t.Context(), Request{Key: h.key, Settings: normalized(h.t, format, args...), Reach: h.reach})
	texts := res.Error + res.Evidence
	if !utf8.ValidString(texts) || strings.ContainsRune(texts, 0) || len(res.Evidence) > maxEvidenceBytes {
		h.t.Errorf("texts are not safe to store: %q", texts)
	}
	return res
}

func (h *harness) up(format string, args ...any) checkspec.Result {
	h.t.Helper()
	return h.want("", format, args...)
}

// want expects a failure that mentions cause, or success for an empty cause.
func (h *harness) want(cause, format string, args ...any) checkspec.Result {
	h.t.Helper()
	res := h.check(format, args...)
	if res.OK != (cause == "") || res.Inconclusive || res.Degraded || !strings.Contains(res.Error, cause) {
		h.t.Errorf("%.300s\n got ok=%v inconclusive=%v %q, want %q", fmt.Sprintf(format, args...), res.OK, res.Inconclusive, res.Error, cause)
	}
	return res
}

func (h *harness) advance(by time.Duration) {
	now := h.now().Add(by)
	h.now = func() time.Time { return now }
}

func newSite(t testing.TB, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	t.Cleanup(server.Close)
	return server
}

func site(t testing.TB, handler http.HandlerFunc) string {
	server := newSite(t, handler)
	server.Start()
	return server.URL
}

func tlsSite(t testing.TB, config *tls.Config, handler http.HandlerFunc) string {
	server := newSite(t, handler)
	server.TLS = config
	server.StartTLS()
	return server.URL
}

func respondWith(body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		fmt.Fprint(w, body)
	}
}

func listen(t testing.TB) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener
}

func serveTCP(t testing.TB, handle func(net.Conn)) string {
	listener := listen(t)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				handle(conn)
			}()
		}
	}()
	return listener.Addr().String()
}

// closedAddress refuses connections. Its port is the near end of a connection
// that stays open, so no other test can start listening there.
func closedAddress(t testing.TB) string {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}}
	conn, err := dialer.Dial("tcp", listen(t).Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn.LocalAddr().String()
}

func silence(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }

func port(address string) string { return address[strings.LastIndex(address, ":")+1:] }
