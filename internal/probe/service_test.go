package probe

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"testing"

	"github.com/coder/websocket"
	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"golang.org/x/crypto/ssh"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"stillup/internal/testenv/certs"
)

// loginOnlySession accepts one login and no email.
type loginOnlySession struct{ smtp.Session }

func (loginOnlySession) Reset()                   {}
func (loginOnlySession) Logout() error            { return nil }
func (loginOnlySession) AuthMechanisms() []string { return []string{sasl.Plain} }

func (loginOnlySession) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, username, password string) error {
		if username != "u" || password != "right" {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func serveSMTP(t *testing.T, listener net.Listener, config *tls.Config) string {
	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) {
		if c.Hostname() != "[127.0.0.1]" {
			return nil, errors.New("give a real name")
		}
		return loginOnlySession{}, nil
	}))
	server.Domain = "mx.test"
	server.TLSConfig = config
	server.ErrorLog = log.New(io.Discard, "", 0)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { server.Close() })
	return listener.Addr().String()
}

func TestSMTP(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	config := ca.Issue(t, certs.Spec{}).ServerConfig()
	plain := serveSMTP(t, listen(t), nil)
	upgrading := serveSMTP(t, listen(t), config)
	implicit := serveSMTP(t, tls.NewListener(listen(t), config), nil)
	for _, tc := range []struct{ target, encryption, ca, cause string }{
		{target: plain, encryption: "auto"},
		{target: plain, encryption: "starttls", cause: "does not offer TLS"},
		{target: "u:right@" + plain, encryption: "auto", cause: "does not offer TLS"},
		{target: upgrading, encryption: "auto"},
		{target: "u:right@" + upgrading, encryption: "auto", cause: "not trusted"},
		{target: "u:right@" + upgrading, encryption: "auto", ca: ca.PEM()},
		{target: "u:wrong@" + upgrading, encryption: "starttls", ca: ca.PEM(), cause: `responded to the login with "535`},
		{target: "smtps://u:right@" + implicit, ca: ca.PEM()},
		{target: serveTCP(t, func(conn net.Conn) { fmt.Fprint(conn, "421 busy\r\n") }), cause: `"421 busy"`},
	} {
		t.Run(tc.encryption+" "+cmp.Or(tc.cause, "succeeds"), func(t *testing.T) {
			h := h.forSubtest(t)
			h.want(tc.cause, `{"type":"smtp","target":%q,"smtp":{"encryption":%q,"tls":{"ca":%q}},"assertions":[{"value":"mx.test"}]}`,
				tc.target, tc.encryption, tc.ca)
		})
	}
}

func TestSSH(t *testing.T) {
	_, edKey, _ := ed25519.GenerateKey(rand.Reader)
	_, strangerKey, _ := ed25519.GenerateKey(rand.Reader)
	ecKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	first, _ := ssh.NewSignerFromKey(edKey)
	second, _ := ssh.NewSignerFromKey(ecKey)
	stranger, _ := ssh.NewSignerFromKey(strangerKey)
	config := &ssh.ServerConfig{NoClientAuth: true, ServerVersion: "SSH-2.0-Test_1"}
	config.AddHostKey(first)
	config.AddHostKey(second)
	address := serveTCP(t, func(conn net.Conn) {
		fmt.Fprint(conn, "Welcome\r\n")
		_, _, _, _ = ssh.NewServerConn(conn, config)
	})
	h := newHarness(t)
	const settings = `{"type":"ssh","target":%q,"ssh":{"host_key":%q},"assertions":[{"value":%q}]}`
	h.up(settings, address, "", "Test_1")
	h.up(settings, address, ssh.FingerprintSHA256(first.PublicKey()), "Test_1")
	h.up(settings, address, "host.test "+string(ssh.MarshalAuthorizedKey(second.PublicKey())), "Test_1")
	h.want("host key has changed: the server has "+ssh.FingerprintSHA256(first.PublicKey()), settings, address,
		ssh.FingerprintSHA256(stranger.PublicKey()), "Test_1")
	h.want("does not contain", settings, address, "", "OpenSSH")
	h.want("not in SSH", settings, site(t, respondWith(""))[len("http://"):], "", "Test_1")
}

func TestGRPC(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	states := health.NewServer()
	states.SetServingStatus("orders", healthpb.HealthCheckResponse_NOT_SERVING)
	serve := func(withHealth bool, options ...grpc.ServerOption) string {
		server := grpc.NewServer(options...)
		listener := listen(t)
		if withHealth {
			healthpb.RegisterHealthServer(server, states)
		}
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(server.Stop)
		return listener.Addr().String()
	}
	plain := serve(true)
	secured := serve(true, grpc.Creds(credentials.NewTLS(ca.Issue(t, certs.Spec{}).ServerConfig())))
	const settings = `{"type":"grpc","target":%q,"grpc":{"service":%q,"tls":{"ca":%q}}}`
	h.up(settings, plain, "", "")
	h.up(settings, secured, "", ca.PEM())
	h.want("NOT_SERVING", settings, plain, "orders", "")
	h.want(`does not know the service "carts"`, settings, plain, "carts", "")
	h.want("no health service", settings, serve(false), "", "")

	// A gRPC server takes nothing but HTTP/2, and answers a plain request with 415.
	h.want("Status 415", plainGET, "http://"+plain)
	h.want("Status 415", trusting, "https://"+secured, ca.PEM())
}

func TestWebSocket(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	echo := func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "right" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		conn, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		defer conn.Close(websocket.StatusNormalClosure, "")
		_ = conn.Write(r.Context(), websocket.MessageText, []byte("welcome"))
		if kind, message, err := conn.Read(r.Context()); err == nil {
			_ = conn.Write(r.Context(), kind, message)
		}
	}
	plain := site(t, echo)
	secured := tlsSite(t, ca.Issue(t, certs.Spec{}).ServerConfig(), echo)
	const settings = `{"type":"websocket","target":%q,"websocket":{"password":%q,"send":%q,"expect":%q,"tls":{"ca":%q}},"assertions":[%s]}`
	h.up(settings, plain, "right", "", "", "", "")
	h.up(settings, secured, "right", `{"n":1}`, `"n"`, ca.PEM(), `{"source":"json","path":"n","value":"1"}`)
	h.want("should be", settings, plain, "right", `{"n":2}`, `"n"`, "", `{"source":"json","path":"n","value":"1"}`)
	h.want(`does not contain "pong"`, settings, plain, "right", "ping", "pong", "", "")
	h.want("Status 401 Unauthorized instead of a switch", settings, plain, "wrong", "", "", "", "")
}
