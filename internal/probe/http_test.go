package probe

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"stillup/internal/netguard"
)

const (
	plainGET = `{"type":"http","target":%q}`
	withHTTP = `{"type":"http","target":%q,"http":%s}`
)

func TestHTTPSendsWhatIsSet(t *testing.T) {
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintln(w, r.Method, r.Host, r.RequestURI, r.Header.Get("X-Env"), r.Header.Get("Authorization"),
			r.Header.Get("Content-Type"), string(body))
	})
	res := newHarness(t).up(`{"type":"http","target":%q,"assertions":[{"op":"equals","value":%q}],
		"http":{"method":"put","body":"[1]","bearer_token":"Bearer abc","headers":{"host":"shop.test","x-env":"prod"}}}`,
		url+"/a b?q=é x", "PUT shop.test /a%20b?q=%C3%A9%20x prod Bearer abc application/json [1]")
	phases := res.DNS + res.Connect + res.FirstByte + res.Transfer
	if res.StatusCode != http.StatusOK || res.Connect <= 0 || res.FirstByte <= 0 || res.Duration < phases {
		t.Errorf("got %+v", res)
	}
}

func TestHTTPTargetsAsPeopleWriteThem(t *testing.T) {
	h := newHarness(t, "xn--bcher-kva.test. 60 A 127.0.0.1", "my_app.test. 60 A 127.0.0.1")
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "user" || password != "p@ss" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	for _, host := range []string{"Bücher.test", "my_app.test", "localhost"} {
		t.Run(host, func(t *testing.T) {
			h := h.forSubtest(t)
			h.up(plainGET, "http://user:p%40ss@"+host+":"+port(url))
		})
	}
	listener, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Fatal(err)
	}
	server := newSite(t, respondWith("ok"))
	server.Listener.Close()
	server.Listener = listener
	server.Start()
	h.up(plainGET, server.URL)
	h.want("has no IPv4 address", `{"type":"http","target":%q,"ip_family":"ipv4"}`, server.URL)
}

func TestAcceptedStatus(t *testing.T) {
	h := newHarness(t)
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		code, _ := strconv.Atoi(r.URL.Path[1:])
		w.Header().Set("Location", "/"+r.URL.RawQuery)
		w.WriteHeader(code)
	})
	for _, tc := range []struct{ path, options, cause string }{
		{path: "/404", options: `{"accepted_status":["404"]}`},
		{path: "/200", options: `{"accepted_status":["404"]}`, cause: "Status 200 OK, expected 404"},
		{path: "/301?500", options: `{"accepted_status":["301"]}`},
		{path: "/301?500", options: `{"accepted_status":["3xx"]}`},
		{path: "/200", options: `{"accepted_status":["301"]}`, cause: "Status 200"},
		{path: "/301?503", options: `{}`, cause: "Status 503 Service Unavailable, expected 200-399"},
		{path: "/301?503", options: `{"max_redirects":0}`},
		{path: "/301?301?301?200", options: `{"max_redirects":3}`},
		{path: "/301?301?301?200", options: `{"max_redirects":2}`, cause: "Too many redirects"},
	} {
		t.Run(tc.path+" "+tc.options, func(t *testing.T) {
			h := h.forSubtest(t)
			h.want(tc.cause, withHTTP, url+tc.path, tc.options)
		})
	}
}

func TestCookiesLastForOneCheck(t *testing.T) {
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		if _, err := r.Cookie("visit"); (err == nil) != (r.URL.Path == "/next") {
			w.WriteHeader(http.StatusForbidden)
		} else if err != nil {
			http.SetCookie(w, &http.Cookie{Name: "visit", Value: "1"})
			http.Redirect(w, r, "/next", http.StatusFound)
		}
	})
	h := newHarness(t)
	h.up(plainGET, url)
	h.up(plainGET, url)
}

func TestCredentialsStayWithTheirOrigin(t *testing.T) {
	echo := func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "%v|%s|%s|%s", r.Host == "shop.test", r.Header.Get("Authorization"), r.Header.Get("X-Api-Key"), r.Header.Get("X-Env"))
	}
	other := site(t, echo)
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		if to := r.URL.Query().Get("to"); to != "" {
			http.Redirect(w, r, to, http.StatusFound)
			return
		}
		echo(w, r)
	})
	for to, want := range map[string]string{"/same": "true|Token a|b|c", other: "false|||c"} {
		t.Run(want, func(t *testing.T) {
			newHarness(t).up(`{"type":"http","target":%q,"assertions":[{"op":"equals","value":%q}],
			"http":{"headers":{"Host":"shop.test","Authorization":"Token a","X-Api-Key":"b","X-Env":"c"}}}`, url+"?to="+to, want)
		})
	}
}

func TestRedirectKeepsOrDropsTheBody(t *testing.T) {
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		if code, err := strconv.Atoi(r.URL.Path[1:]); err == nil {
			http.Redirect(w, r, "/end", code)
			return
		}
		body, _ := io.ReadAll(r.Body)
		fmt.Fprint(w, r.Method, string(body))
	})
	for code, want := range map[string]string{"/302": "GET", "/303": "GET", "/307": "POST!", "/308": "POST!"} {
		t.Run(code, func(t *testing.T) {
			newHarness(t).up(`{"type":"http","target":%q,"http":{"method":"POST","body":"!"},"assertions":[{"op":"equals","value":%q}]}`,
				url+code, want)
		})
	}
}

func TestGuardChecksEveryRedirect(t *testing.T) {
	h := newHarness(t)
	h.guard = netguard.New(netguard.Config{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	h.reach = netguard.Public
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "http://[::1]:"+port(r.Host), http.StatusFound)
	})
	h.want("Not allowed: ::1 is a loopback address", plainGET, url)
}

func TestNetworkFailuresAreExplained(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	answers := func(text string) string {
		return "http://" + serveTCP(t, func(conn net.Conn) {
			_, _ = conn.Read(make([]byte, 4096))
			fmt.Fprint(conn, text)
		})
	}
	for target, cause := range map[string]string{
		"http://" + closedAddress(t):                                  "Connection refused",
		"http://missing.test":                                         "The name missing.test was not found",
		answers(""):                                                   "closed the connection while we were waiting for a response",
		answers("SSH-2.0-x\r\n"):                                      "not in HTTP",
		answers("HTTP/1.1 200 OK\r\nno colon\r\n\r\n"):                "not valid HTTP",
		answers("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nx"):      "closed the connection while we were reading the response",
		answers("HTTP/1.1 103 Hints\r\n\r\nHTTP/1.0 200\r\n\r\n"):     "",
		"https" + site(t, respondWith(""))[4:]:                        "does not speak TLS",
		site(t, respondWith("", "Big", strings.Repeat("x", 32<<10))):  "",
		site(t, respondWith("", "Big", strings.Repeat("x", 300<<10))): "headers are larger than 256 KB",
	} {
		t.Run(cmp.Or(cause, "no failure"), func(t *testing.T) {
			h := h.forSubtest(t)
			h.want(cause, plainGET, target)
		})
	}
}

func TestServerThatStopsAcceptingIsDown(t *testing.T) {
	h := newHarness(t)
	server := newSite(t, respondWith("ok"))
	server.Start()
	h.up(plainGET, server.URL)
	server.Listener.Close()
	h.want("Connection refused", plainGET, server.URL)
}

func TestKeepAliveReusesAndReplacesItsConnection(t *testing.T) {
	var opened atomic.Int32
	h := newHarness(t)
	server := newSite(t, respondWith("ok"))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			opened.Add(1)
		}
	}
	server.Start()
	after := func(what string, want int32, settings string) {
		t.Helper()
		h.up(settings, server.URL)
		h.up(settings, server.URL)
		if opened.Load() != want {
			t.Errorf("%s: %d connections, want %d", what, opened.Load(), want)
		}
	}
	const kept = `{"type":"http","target":%q,"http":{"keep_alive":true}}`
	after("start", 1, kept)
	server.CloseClientConnections()
	after("closed by the server", 2, kept)
	h.advance(time.Hour)
	after("grown old", 3, kept)
	after("edited", 4, `{"type":"http","target":%q,"http":{"keep_alive":true},"assertions":[{"value":"ok"}]}`)
}

func TestSlowResponseIsDegradedOrFails(t *testing.T) {
	h := newHarness(t)
	url := site(t, func(http.ResponseWriter, *http.Request) { time.Sleep(20 * time.Millisecond) })
	res := h.check(`{"type":"http","target":%q,"degraded_after_ms":10}`, url)
	if !res.OK || !res.Degraded || !strings.Contains(res.Error, "limit of 10 ms") {
		t.Errorf("got %+v", res)
	}
	const limited = `{"type":"http","target":%q,"degraded_after_ms":60000,"assertions":[{"source":"duration_ms","op":"lt","value":"%d"}]}`
	h.want("should be less than 10 ms", limited, url, 10)
	h.up(limited, url, 60000)
}

func TestExpectUnreachable(t *testing.T) {
	const settings = `{"type":"http","target":%q,"expect_unreachable":true}`
	h := newHarness(t)
	broken := site(t, http.NotFound)
	h.up(settings, closedAddress(t))
	h.want("expected to be unreachable", settings, broken)
	h.reach = netguard.Public
	h.want("Not allowed", settings, broken)
}

func TestShutdownIsInconclusive(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	address := serveTCP(t, func(conn net.Conn) {
		cancel()
		silence(conn)
	})
	res := newHarness(t).Check(ctx, Request{Settings: normalized(t, plainGET, "http://"+address), Reach: netguard.Private})
	if res.OK || !res.Inconclusive {
		t.Errorf("got %+v", res)
	}
}

func TestRunningOutOfSocketsIsInconclusive(t *testing.T) {
	exhausted := &net.OpError{Op: "dial", Err: os.NewSyscallError("socket", syscall.EMFILE)}
	for _, err := range []error{exhausted, &net.DNSError{UnwrapErr: exhausted}} {
		t.Run(fmt.Sprintf("%T", err), func(t *testing.T) {
			r, cancel := newHarness(t).start(t.Context(),
				Request{Settings: normalized(t, `{"type":"http","target":"a.test","expect_unreachable":true}`)})
			defer cancel()
			r.finish(t.Context(), r.during("Proxy", err))
			if r.result.OK || !r.result.Inconclusive {
				t.Errorf("got %+v", r.result)
			}
		})
	}
}

func TestFetchCapsTheBodyAndObeysTheGuard(t *testing.T) {
	h := newHarness(t)
	url := site(t, respondWith(compress(t, "gzip", "0123456789"), "Content-Encoding", "gzip"))
	page, err := h.Fetch(t.Context(), FetchRequest{URL: url, Reach: netguard.Private, MaxBytes: 4})
	if err != nil || page.StatusCode != http.StatusOK || string(page.Body) != "0123" || !page.Truncated {
		t.Errorf("got %+v, %v", page, err)
	}
	if _, err := h.Fetch(t.Context(), FetchRequest{URL: url}); err == nil || !strings.Contains(err.Error(), "Not allowed") {
		t.Errorf("got %v", err)
	}
}
