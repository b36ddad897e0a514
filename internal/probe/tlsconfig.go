package probe

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/cache"
	"stillup/internal/probe/checkerr"
)

var (
	certPools   = cache.New[string, *x509.CertPool]()
	clientCerts = cache.New[[2]string, tls.Certificate]()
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

// clientConfig has no session cache: a resumed session would hide a renewed certificate.
func (r *run) clientConfig(c *checkspec.TLSConfig, host string, protocols []string) (*tls.Config, error) {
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
		config.RootCAs, err = certPools.Load(c.CA, checkspec.ParseCA)
		if err != nil {
			return nil, checkerr.Failf("The custom CA contains no certificate")
		}
	}
	if c.ClientCert != "" {
		cert, err := clientCerts.Load([2]string{c.ClientCert, c.ClientKey}, checkspec.ParseKeyPair)
		if err != nil {
			return nil, err
		}
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &cert, nil }
	}
	return config, nil
}

// handshake starts TLS on conn. For the monitored host it records the
// certificate's dates, also when the certificate is rejected.
func (r *run) handshake(conn net.Conn, c *checkspec.TLSConfig, host string, monitored bool, protocols ...string) (*tls.Conn, error) {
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
