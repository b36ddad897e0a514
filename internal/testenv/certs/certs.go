// Package certs makes certificates for tests.
package certs

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"
)

// T is the part of testing.TB that a benchmark program can provide too.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Cert is a certificate with its key. One made by NewCA or with Spec.CA can issue others.
type Cert struct {
	*x509.Certificate
	key *ecdsa.PrivateKey
}

// Spec describes a certificate. The zero value is good for loopback, from an hour ago for 90 days.
type Spec struct {
	// Names are host names and IP addresses.
	Names               []string
	NotBefore, NotAfter time.Time
	CA                  bool
}

// NewCA makes a root that lasts ten years.
func NewCA(t T) *Cert {
	t.Helper()
	return (*Cert)(nil).Issue(t, Spec{CA: true, NotAfter: time.Now().AddDate(10, 0, 0)})
}

// Issue signs a new certificate. With a nil receiver it is self-signed.
func (c *Cert) Issue(t T, spec Spec) *Cert {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return c.sign(t, spec, pkix.Name{CommonName: "Test " + rand.Text()[:8]}, key)
}

// CrossSign gives the name and key of other a second certificate, signed by c.
func (c *Cert) CrossSign(t T, other *Cert, spec Spec) *Cert {
	t.Helper()
	spec.CA = other.IsCA
	return c.sign(t, spec, other.Subject, other.key)
}

func (c *Cert) sign(t T, spec Spec, subject pkix.Name, key *ecdsa.PrivateKey) *Cert {
	t.Helper()
	notAfter := cmp.Or(spec.NotAfter, time.Now().AddDate(0, 0, 90))
	notBefore := time.Now().Add(-time.Hour)
	if notAfter.Before(time.Now()) {
		notBefore = notAfter.AddDate(0, 0, -90)
	}
	template := &x509.Certificate{
		Subject:               subject,
		NotBefore:             cmp.Or(spec.NotBefore, notBefore),
		NotAfter:              notAfter,
		IsCA:                  spec.CA,
		BasicConstraintsValid: true,
	}
	if spec.Names == nil && !spec.CA {
		spec.Names = []string{"localhost", "127.0.0.1", "::1"}
	}
	for _, name := range spec.Names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	issuer := cmp.Or(c, &Cert{template, key})
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Certificate, key.Public(), issuer.key)
	if err != nil {
		t.Fatalf("%v", err)
	}
	parsed, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return &Cert{parsed, key}
}

// PEM is the certificate as text.
func (c *Cert) PEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Raw}))
}

// KeyPEM is the private key as text.
func (c *Cert) KeyPEM() string {
	der, _ := x509.MarshalPKCS8PrivateKey(c.key) // fails only for unknown kinds of key
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

// Pool trusts only c.
func (c *Cert) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(c.Certificate)
	return pool
}

// ServerConfig presents c, followed by chain.
func (c *Cert) ServerConfig(chain ...*Cert) *tls.Config {
	pair := tls.Certificate{Certificate: [][]byte{c.Raw}, PrivateKey: c.key, Leaf: c.Certificate}
	for _, link := range chain {
		pair.Certificate = append(pair.Certificate, link.Raw)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}}
}
