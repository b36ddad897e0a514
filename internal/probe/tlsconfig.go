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

// cipherSuites are Go's defaults plus the RSA suites that browsers still accept,
// because a site that its visitors can open must not be reported as down.
var cipherSuites = func() []uint16 {
	ids := []uint16{
		tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
		tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA,
	}
	for _, suite := range tls.CipherSuites() {
		ids = append(ids, suite.ID)
	}
	return ids
}()

// clientConfig has no session cache: a resumed session would hide a renewed certificate.
func (r *run) clientConfig(options *checkspec.TLSConfig, host string, protocols []string) (*tls.Config, error) {
	config := &tls.Config{
		ServerName:    host,
		NextProtos:    protocols,
		CipherSuites:  cipherSuites,
		Time:          r.prober.now,
		Renegotiation: tls.RenegotiateOnceAsClient,
	}
	if options == nil {
		return config, nil
	}
	config.ServerName = cmp.Or(options.ServerName, host)
	config.InsecureSkipVerify = options.SkipVerify
	var err error
	if options.CA != "" {
		config.RootCAs, err = certPools.Load(options.CA, checkspec.ParseCA)
		if err != nil {
			return nil, checkerr.Failf("The custom CA contains no certificate")
		}
	}
	if options.ClientCert != "" {
		cert, err := clientCerts.Load([2]string{options.ClientCert, options.ClientKey}, checkspec.ParseKeyPair)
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
	r.activity = "setting up TLS"
	defer addSince(&r.result.TLS, time.Now())
	secured := tls.Client(conn, config)
	if err := secured.Handshake(); err != nil {
		if monitored {
			r.recordRejectedCertificate(err)
		}
		return nil, err
	}
	if monitored {
		r.recordCertificate(secured.ConnectionState())
	}
	r.activity = "waiting for a response"
	return secured, nil
}

func (r *run) recordRejectedCertificate(err error) {
	if rejected, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		r.recordCertificate(tls.ConnectionState{PeerCertificates: rejected.UnverifiedCertificates})
	}
}

// recordCertificate records when verification will start to fail: at the first
// expiry within the verified chain that lasts longest.
func (r *run) recordCertificate(state tls.ConnectionState) {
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
