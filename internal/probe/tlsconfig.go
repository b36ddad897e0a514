package probe

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"reflect"
	"strings"
	"time"

	"stillup/internal/lib/fault"
)

// TLSConfig says whom to trust and who we are.
type TLSConfig struct {
	ServerName string `json:"server_name,omitempty" label:"Server name" doc:"The name for SNI and verification, if not the target's."`
	CA         string `json:"ca,omitempty" label:"Own CA" doc:"PEM certificates to trust instead of the system's." widget:"textarea"`
	SkipVerify bool   `json:"skip_verify,omitempty" label:"Accept any certificate" doc:"Do not verify the chain, name or dates."`
	ClientCert string `json:"client_cert,omitempty" label:"Client certificate" doc:"A PEM certificate to present to the server." widget:"textarea"`
	ClientKey  string `json:"client_key,omitempty" label:"Client key" doc:"The PEM key of the client certificate." widget:"textarea" secret:"true"`
}

var (
	certPools   memo[string, *x509.CertPool]
	clientCerts memo[[2]string, tls.Certificate]
)

// cipherSuites are Go's defaults and the RSA ones that browsers still take:
// a site that its visitors can open must not look down.
var cipherSuites = func() []uint16 {
	ids := []uint16{tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384, tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA}
	for _, suite := range tls.CipherSuites() {
		ids = append(ids, suite.ID)
	}
	return ids
}()

func normalizeTLS(bad *fault.Fields, name string, config **TLSConfig) {
	if *config == nil {
		return
	}
	(*config).normalize(bad, name)
	if isEmpty(reflect.ValueOf(*config)) {
		*config = nil
	}
}

func (c *TLSConfig) normalize(bad *fault.Fields, name string) {
	optionalHost(bad, name+".server_name", &c.ServerName)
	pem := func(field string, value *string) bool {
		*value = strings.TrimSpace(strings.ReplaceAll(*value, "\r", ""))
		return text(bad, name+"."+field, *value, maxTextBytes)
	}
	if pem("ca", &c.CA) && c.CA != "" {
		_, err := parseCA(c.CA)
		if err != nil || strings.Contains(c.CA, "PRIVATE KEY") {
			bad.Add(name+".ca", "must hold PEM certificates and no key")
		}
	}
	if !pem("client_cert", &c.ClientCert) || !pem("client_key", &c.ClientKey) || c.ClientCert+c.ClientKey == "" {
		return
	}
	_, err := parseCA(c.ClientCert)
	if err != nil || strings.Contains(c.ClientCert, "PRIVATE KEY") {
		bad.Add(name+".client_cert", "must hold a PEM certificate and no key")
	} else if _, err := parseKeyPair([2]string{c.ClientCert, c.ClientKey}); err != nil {
		bad.Add(name+".client_key", "must be the certificate's unencrypted PEM key")
	}
}

func parseCA(pem string) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, failf("The own CA holds no certificate")
	}
	return pool, nil
}

func parseKeyPair(pem [2]string) (tls.Certificate, error) {
	return tls.X509KeyPair([]byte(pem[0]), []byte(pem[1]))
}

// forStrangers is what still applies at a host other than the monitored one.
func (c *TLSConfig) forStrangers() *TLSConfig {
	if c == nil {
		return nil
	}
	return &TLSConfig{CA: c.CA, SkipVerify: c.SkipVerify}
}

// clientConfig has no session cache: a resumed session would hide a renewed certificate.
func (r *run) clientConfig(c *TLSConfig, host string, protocols []string) (*tls.Config, error) {
	config := &tls.Config{
		ServerName:    host,
		NextProtos:    protocols,
		CipherSuites:  cipherSuites,
		Time:          r.prober.now,
		Renegotiation: tls.RenegotiateOnceAsClient,
	}
	if c == nil {
		return config, nil
	}
	config.ServerName = cmp.Or(c.ServerName, host)
	config.InsecureSkipVerify = c.SkipVerify
	var err error
	if c.CA != "" {
		config.RootCAs, err = certPools.load(c.CA, parseCA)
		if err != nil {
			return nil, err
		}
	}
	if c.ClientCert != "" {
		cert, err := clientCerts.load([2]string{c.ClientCert, c.ClientKey}, parseKeyPair)
		if err != nil {
			return nil, err
		}
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &cert, nil }
	}
	return config, nil
}

// handshake starts TLS on conn. For the monitored host it records the
// certificate's dates, also when the certificate is rejected.
func (r *run) handshake(conn net.Conn, c *TLSConfig, host string, monitored bool, protocols ...string) (*tls.Conn, error) {
	config, err := r.clientConfig(c, host, protocols)
	if err != nil {
		return nil, err
	}
	r.doing = "setting up TLS"
	defer addSince(&r.result.TLS, time.Now())
	secured := tls.Client(conn, config)
	if err := secured.Handshake(); err != nil {
		if monitored {
			r.noteRejectedCertificate(err)
		}
		return nil, err
	}
	if monitored {
		r.noteCertificate(secured.ConnectionState())
	}
	r.doing = "waiting for a reply"
	return secured, nil
}

func (r *run) noteRejectedCertificate(err error) {
	if rejected, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		r.noteCertificate(tls.ConnectionState{PeerCertificates: rejected.UnverifiedCertificates})
	}
}

// noteCertificate records when verification will start to fail: at the first
// expiry within the verified chain that lasts longest.
func (r *run) noteCertificate(state tls.ConnectionState) {
	if len(state.PeerCertificates) == 0 || !r.result.CertExpiresAt.IsZero() {
		return
	}
	var limiting *x509.Certificate
	for _, chain := range state.VerifiedChains {
		first := chain[0]
		for _, cert := range chain[1:] {
			if cert.NotAfter.Before(first.NotAfter) {
				first = cert
			}
		}
		if limiting == nil || first.NotAfter.After(limiting.NotAfter) {
			limiting = first
		}
	}
	limiting = cmp.Or(limiting, state.PeerCertificates[0])
	r.result.CertNotBefore = limiting.NotBefore
	r.result.CertExpiresAt = limiting.NotAfter
}
