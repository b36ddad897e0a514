// Package certificates gets and renews the certificates of custom domains, and keeps them in PostgreSQL.
package certificates

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"stillup/db"
	"stillup/internal/lib/secret"
)

// Options say where certificates come from.
type Options struct {
	// Directory is the ACME server.
	Directory string
	// Roots are trusted for the ACME server itself; nil means the system's.
	Roots *x509.CertPool
	// Serves reports whether a host is a verified domain. No other gets a certificate.
	Serves func(ctx context.Context, host string) bool
}

// Listen wraps a listener in TLS. The first visit to a domain requests its certificate,
// and the same listener answers the TLS-ALPN challenge. Call stop when it is closed.
func Listen(plain net.Listener, store *db.Store, box *secret.Box, options Options) (secure net.Listener, stop func()) {
	var magic *certmagic.Config
	quiet := zap.NewNop()
	cache := certmagic.NewCache(certmagic.CacheOptions{
		Logger:           quiet,
		GetConfigForCert: func(certmagic.Certificate) (*certmagic.Config, error) { return magic, nil },
	})
	magic = certmagic.New(cache, certmagic.Config{
		Logger:  quiet,
		Storage: &storage{store: store, box: box, owner: db.NewID()},
		OCSP:    certmagic.OCSPConfig{DisableStapling: true},
		OnEvent: logEvent,
		OnDemand: &certmagic.OnDemandConfig{DecisionFunc: func(ctx context.Context, host string) error {
			if !options.Serves(ctx, host) {
				return fmt.Errorf("%s is not a verified domain", host)
			}
			return nil
		}},
	})
	address := plain.Addr().(*net.TCPAddr)
	magic.Issuers = []certmagic.Issuer{certmagic.NewACMEIssuer(magic, certmagic.ACMEIssuer{
		// Without a TestCA of its own, a retry would go to Let's Encrypt's staging server.
		CA:                   options.Directory,
		TestCA:               options.Directory,
		TrustedRoots:         options.Roots,
		Agreed:               true,
		Logger:               quiet,
		DisableHTTPChallenge: true,
		ListenHost:           address.IP.String(),
		AltTLSALPNPort:       address.Port,
	})}
	config := magic.TLSConfig()
	config.NextProtos = append([]string{"http/1.1"}, config.NextProtos...)
	return tls.NewListener(plain, config), cache.Stop
}

func logEvent(_ context.Context, event string, data map[string]any) error {
	switch event {
	case "cert_obtained":
		slog.Info("obtained a certificate", "domain", data["identifier"])
	case "cert_failed":
		slog.Warn("failed to obtain a certificate", "domain", data["identifier"], "error", data["error"])
	}
	return nil
}
