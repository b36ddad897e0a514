package probe

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/testenv/certs"
)

const trusting = `{"type":"http","target":%q,"http":{"tls":{"ca":%q}}}`

func wantExpiry(t *testing.T, res checkspec.Result, cert *certs.Cert) {
	t.Helper()
	if !res.CertExpiresAt.Equal(cert.NotAfter) || !res.CertNotBefore.Equal(cert.NotBefore) {
		t.Errorf("valid from %v to %v, want %v to %v", res.CertNotBefore, res.CertExpiresAt, cert.NotBefore, cert.NotAfter)
	}
}

func inDays(days int) time.Time { return time.Now().AddDate(0, 0, days) }

func TestBadCertificatesAreExplained(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	for cause, cert := range map[string]*certs.Cert{
		"The certificate expired on":           ca.Issue(t, certs.Spec{NotAfter: inDays(-1)}),
		"is not valid before":                  ca.Issue(t, certs.Spec{NotBefore: inDays(1)}),
		"is for other.test, not for 127.0.0.1": ca.Issue(t, certs.Spec{Names: []string{"other.test"}}),
		"it is self-signed":                    (*certs.Cert)(nil).Issue(t, certs.Spec{}),
		"intermediate certificate is missing":  ca.Issue(t, certs.Spec{CA: true}).Issue(t, certs.Spec{}),
	} {
		t.Run(cause, func(t *testing.T) {
			h := h.forSubtest(t)
			url := tlsSite(t, cert.ServerConfig(), respondWith(""))
			wantExpiry(t, h.want(cause, trusting, url, ca.PEM()), cert)
			wantExpiry(t, h.up(withHTTP, url, `{"tls":{"skip_verify":true}}`), cert)
		})
	}
}

func TestExpiryComesFromTheVerifiedChain(t *testing.T) {
	h := newHarness(t)
	root := certs.NewCA(t)
	oldRoot := certs.NewCA(t)
	expiredCross := oldRoot.CrossSign(t, root, certs.Spec{NotAfter: inDays(-30)})
	leaf := root.Issue(t, certs.Spec{})
	wantExpiry(t, h.up(trusting, tlsSite(t, leaf.ServerConfig(expiredCross), respondWith("")), root.PEM()+oldRoot.PEM()), leaf)

	middle := root.Issue(t, certs.Spec{CA: true, NotAfter: inDays(5)})
	wantExpiry(t, h.up(trusting, tlsSite(t, middle.Issue(t, certs.Spec{}).ServerConfig(middle), respondWith("")), root.PEM()), middle)
}

func TestRenewedCertificateShowsAtOnce(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	var current atomic.Pointer[certs.Cert]
	currentConfig := func(*tls.ClientHelloInfo) (*tls.Config, error) { return current.Load().ServerConfig(), nil }
	url := tlsSite(t, &tls.Config{GetConfigForClient: currentConfig}, respondWith(""))
	for _, days := range []int{2, 90} {
		current.Store(ca.Issue(t, certs.Spec{NotAfter: inDays(days)}))
		wantExpiry(t, h.up(trusting, url, ca.PEM()), current.Load())
	}
}

func TestExpiryIsTheMonitoredHosts(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	own := ca.Issue(t, certs.Spec{})
	other := tlsSite(t, ca.Issue(t, certs.Spec{NotAfter: inDays(3)}).ServerConfig(), respondWith(""))
	redirect := http.RedirectHandler("https://localhost:"+port(other), http.StatusFound).ServeHTTP
	wantExpiry(t, h.up(trusting, tlsSite(t, own.ServerConfig(), redirect), ca.PEM()), own)
	if res := h.up(trusting, site(t, redirect), ca.PEM()); !res.CertExpiresAt.IsZero() {
		t.Error("a plain site got another host's expiry")
	}
}

func TestServerNameIsSentAndVerified(t *testing.T) {
	ca := certs.NewCA(t)
	url := tlsSite(t, ca.Issue(t, certs.Spec{Names: []string{"shop.test"}}).ServerConfig(),
		func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.TLS.ServerName) })
	const settings = `{"type":"http","target":%q,"http":{"tls":{"ca":%q,"server_name":%q}},"assertions":[{"value":"shop.test"}]}`
	newHarness(t).up(settings, url, ca.PEM(), "Shop.test")
	newHarness(t).want("not for bank.test", settings, url, ca.PEM(), "bank.test")
}

func TestClientCertificate(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	config := ca.Issue(t, certs.Spec{}).ServerConfig()
	client := ca.Issue(t, certs.Spec{})
	config.ClientAuth = tls.RequireAndVerifyClientCert
	config.ClientCAs = ca.Pool()
	url := tlsSite(t, config, respondWith(""))
	h.up(`{"type":"http","target":%q,"http":{"tls":{"ca":%q,"client_cert":%q,"client_key":%q}}}`, url, ca.PEM(), client.PEM(),
		client.KeyPEM())
	h.want("certificate required", trusting, url, ca.PEM())
}

func TestServersThatSpeakOnlyHTTP2(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	secured := listen(t)
	plain := listen(t)
	for _, listener := range []net.Listener{secured, plain} {
		server := &http.Server{
			Protocols: &protocols,
			ErrorLog:  log.New(io.Discard, "", 0),
			Handler:   http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Proto) }),
		}
		t.Cleanup(func() { server.Close() })
		if listener == plain {
			go func() { _ = server.Serve(listener) }()
		} else {
			server.TLSConfig = ca.Issue(t, certs.Spec{}).ServerConfig()
			go func() { _ = server.ServeTLS(listener, "", "") }()
		}
	}
	const settings = `{"type":"http","target":%q,"http":{"version":%q,"tls":{"ca":%q}},"assertions":[{"value":"HTTP/2"}]}`
	h.up(settings, "https://"+secured.Addr().String(), "auto", ca.PEM())
	h.up(settings, "http://"+plain.Addr().String(), "2", ca.PEM())
	h.want("does not offer HTTP/2", settings, tlsSite(t, ca.Issue(t, certs.Spec{}).ServerConfig(), respondWith("")), "2", ca.PEM())
}

func TestOAuth2TokenIsReusedAndRenewed(t *testing.T) {
	var issued, oldest atomic.Int32
	provider := site(t, func(w http.ResponseWriter, r *http.Request) {
		id, secret, _ := r.BasicAuth()
		if id != "app" || secret != "s3cret" || r.FormValue("grant_type") != "client_credentials" || r.FormValue("scope") != "a b" {
			http.Error(w, `{"error":"invalid_client"}`, http.StatusUnauthorized)
			return
		}
		fmt.Fprintf(w, `{"access_token":"token-%d","expires_in":3600}`, issued.Add(1))
	})
	api := site(t, func(w http.ResponseWriter, r *http.Request) {
		var n int32
		_, err := fmt.Sscanf(r.Header.Get("Authorization"), "Bearer token-%d", &n)
		if err != nil || n < oldest.Load() {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	const settings = `{"type":"http","target":%q,"http":{"oauth2":{"token_url":%q,"client_id":"app","client_secret":%q,"scope":" a  b"}}}`
	h := newHarness(t)
	for i, step := range []struct {
		before func()
		tokens int32
	}{
		{before: func() {}, tokens: 1},
		{before: func() {}, tokens: 1},
		{before: func() { oldest.Store(2) }, tokens: 2},
		{before: func() { h.advance(time.Hour) }, tokens: 3},
	} {
		step.before()
		h.up(settings, api, provider, "s3cret")
		if issued.Load() != step.tokens {
			t.Errorf("check %d: %d tokens issued, want %d", i, issued.Load(), step.tokens)
		}
	}
	res := h.want("Getting the OAuth2 token: Status 401", settings, api, provider, "wrong")
	if !strings.Contains(res.Evidence, "invalid_client") {
		t.Errorf("evidence: %s", res.Evidence)
	}
}
