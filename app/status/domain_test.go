package status_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/letsencrypt/pebble/v2/ca"
	pebbledb "github.com/letsencrypt/pebble/v2/db"
	"github.com/letsencrypt/pebble/v2/va"
	"github.com/letsencrypt/pebble/v2/wfe"

	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/certificates"
	"stillup/internal/service/statuspages"
	"stillup/internal/testenv/dnsserver"
	"stillup/internal/testenv/rig"
)

const domain = "status.example.test"

func domainSite(t *testing.T) (*site, statuspages.Page, *dnsserver.Server) {
	names := dnsserver.Start(t)
	s := newSite(t, "STILLUP_DNS_SERVERS="+names.Addr)
	return s, s.page(statuspage.Spec{Domain: " https://Status.Example.test/ "}, s.Monitor("API")), names
}

func (s *site) verifyDomain(page statuspages.Page, names *dnsserver.Server) {
	names.Set(fmt.Sprintf("%s. 60 IN TXT %q", page.DomainRecord.Name, page.DomainRecord.Value), domain+". 60 IN A 127.0.0.1")
	rig.Must(s.StatusPages.VerifyDomain(s.T.Context(), s.Who, page.ID))
}

func TestAVerifiedDomainServesItsPageAndNothingElse(t *testing.T) {
	s, page, names := domainSite(t)
	names.Set(page.DomainRecord.Name + `. 60 IN TXT "stillup-verification=another"`)
	if _, err := s.StatusPages.VerifyDomain(t.Context(), s.Who, page.ID); !fault.Is(err, fault.CodeInvalid) {
		t.Fatalf("with a wrong record: %v", err)
	}
	s.get("/status-domains/check?domain=" + domain).is(404)
	s.verifyDomain(page, names)
	s.get("/status-domains/check?domain=" + domain).is(200)
	for _, path := range everyPath {
		s.get(path, "Host", "STATUS.example.test:443").is(200).lacks("/status/acme")
	}
	s.get("/static/status.css", "Host", domain).is(200)
	for _, path := range []string{"/login", "/monitors", "/v1/monitors", "/health", "/status/acme", "/static/../login"} {
		s.get(path, "Host", domain).is(404)
	}
	s.edit(page, `{"domain": "other.example.test"}`)
	s.get("/status-domains/check?domain=other.example.test").is(404)
}

// startPebble is a certificate authority that looks names up at nameServer and validates them on tlsPort.
func startPebble(t *testing.T, nameServer string, tlsPort int) (options certificates.Options, issued *x509.CertPool) {
	t.Setenv("PEBBLE_VA_NOSLEEP", "1")
	t.Setenv("PEBBLE_WFE_NONCEREJECT", "0")
	quiet := log.New(io.Discard, "", 0)
	memory := pebbledb.NewMemoryStore()
	authority := ca.New(quiet, memory, "", "ecdsa", 0, 1, map[string]ca.Profile{"default": {ValidityPeriod: 90 * 24 * 60 * 60}})
	front := wfe.New(quiet, memory, va.New(quiet, tlsPort, tlsPort, false,
		nameServer, memory), authority, []string{"pebble.test"}, false, false, 1, 1)
	server := httptest.NewTLSServer(front.Handler())
	t.Cleanup(server.Close)
	options = certificates.Options{Directory: server.URL + wfe.DirectoryPath, Roots: x509.NewCertPool()}
	issued = x509.NewCertPool()
	options.Roots.AddCert(server.Certificate())
	issued.AddCert(authority.GetRootCert(0).Cert)
	return options, issued
}

func TestACertificateIsOrderedOnceAndKeptInPostgreSQL(t *testing.T) {
	s, page, names := domainSite(t)
	first := rig.Must(net.Listen("tcp", "127.0.0.1:0"))
	second := rig.Must(net.Listen("tcp", "127.0.0.1:0"))
	options, issued := startPebble(t, names.Addr, first.Addr().(*net.TCPAddr).Port)
	options.Serves = s.server.Status.Serves
	for _, plain := range []net.Listener{first, second} {
		secure, stop := certificates.Listen(plain, s.Store, s.Box, options)
		t.Cleanup(stop)
		go func() { _ = s.server.Listen(secure) }()
	}
	visit := func(at net.Listener) (serial string, err error) {
		client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: issued},
			DialContext: func(context.Context, string, string) (net.Conn, error) { return net.Dial("tcp", at.Addr().String()) }}}
		received, err := client.Get("https://" + domain + "/api/v2/status.json")
		if err != nil {
			return "", err
		}
		defer received.Body.Close()
		response{Response: received, t: t, body: string(rig.Must(io.ReadAll(received.Body)))}.is(200, `"name":"Acme"`)
		return received.TLS.PeerCertificates[0].SerialNumber.String(), nil
	}
	if _, err := visit(first); err == nil {
		t.Fatal("a domain that is not verified got a certificate")
	}
	s.verifyDomain(page, names)
	ordered := rig.Must(visit(first))
	shared := rig.Must(visit(second))
	if ordered != shared {
		t.Errorf("two listeners have the certificates %s and %s", ordered, shared)
	}
}
