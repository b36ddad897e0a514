package checkspec

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"reflect"
	"strings"

	"stillup/internal/lib/fault"
)

// The values of the encryption options.
const (
	EncryptAuto     = "auto"
	EncryptTLS      = "tls"
	EncryptSTARTTLS = "starttls"
	EncryptNone     = "none"
)

// TLSConfig says how to verify the server, and which client certificate to present.
type TLSConfig struct {
	ServerName string `json:"server_name,omitempty" label:"Server name" doc:"The name to send in SNI and to verify, if it differs from the target."`
	CA         string `json:"ca,omitempty" label:"Custom CA" doc:"These PEM certificates are trusted instead of the system CAs." widget:"textarea"`
	SkipVerify bool   `json:"skip_verify,omitempty" label:"Accept any certificate" doc:"The certificate's chain, name and dates are not verified."`
	ClientCert string `json:"client_cert,omitempty" label:"Client certificate" doc:"This PEM certificate is presented to the server for mutual TLS." widget:"textarea"`
	ClientKey  string `json:"client_key,omitempty" label:"Client key" doc:"The unencrypted PEM private key of the client certificate." widget:"textarea" secret:"true"`
}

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
	normalizeOptionalHost(bad, name+".server_name", &c.ServerName)
	pem := func(field string, value *string) bool {
		*value = strings.TrimSpace(strings.ReplaceAll(*value, "\r", ""))
		return validateText(bad, name+"."+field, *value, MaxTextBytes)
	}
	if pem("ca", &c.CA) && c.CA != "" {
		if !isCertificatesOnly(c.CA) {
			bad.Add(name+".ca", "must hold PEM certificates and no key")
		}
	}
	if !pem("client_cert", &c.ClientCert) || !pem("client_key", &c.ClientKey) || c.ClientCert+c.ClientKey == "" {
		return
	}
	if !isCertificatesOnly(c.ClientCert) {
		bad.Add(name+".client_cert", "must hold a PEM certificate and no key")
	} else if _, err := ParseKeyPair([2]string{c.ClientCert, c.ClientKey}); err != nil {
		bad.Add(name+".client_key", "must be the certificate's unencrypted PEM key")
	}
}

func isCertificatesOnly(pem string) bool {
	_, err := ParseCA(pem)
	return err == nil && !strings.Contains(pem, "PRIVATE KEY")
}

// ParseCA reads PEM certificates into a pool.
func ParseCA(pem string) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, errors.New("the custom CA contains no certificate")
	}
	return pool, nil
}

// ParseKeyPair reads a PEM certificate and its key. They come as an array, so that they can be a cache key.
func ParseKeyPair(pem [2]string) (tls.Certificate, error) {
	return tls.X509KeyPair([]byte(pem[0]), []byte(pem[1]))
}

// ForOtherHosts returns the options that still apply at a host other than the monitored one.
func (c *TLSConfig) ForOtherHosts() *TLSConfig {
	if c == nil {
		return nil
	}
	return &TLSConfig{CA: c.CA, SkipVerify: c.SkipVerify}
}

// OpportunisticTLS returns the options for encryption that the user did not require.
// Like the protocols' own clients, it accepts any certificate unless a custom CA is set.
func OpportunisticTLS(config *TLSConfig) *TLSConfig {
	relaxed := *orZero(config)
	relaxed.SkipVerify = relaxed.SkipVerify || relaxed.CA == ""
	return &relaxed
}
