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

// TLSConfig says whom to trust and who we are.
type TLSConfig struct {
	ServerName string `json:"server_name,omitempty" label:"Server name" doc:"The name for SNI and verification, if not the target's."`
	CA         string `json:"ca,omitempty" label:"Own CA" doc:"PEM certificates to trust instead of the system's." widget:"textarea"`
	SkipVerify bool   `json:"skip_verify,omitempty" label:"Accept any certificate" doc:"Do not verify the chain, name or dates."`
	ClientCert string `json:"client_cert,omitempty" label:"Client certificate" doc:"A PEM certificate to present to the server." widget:"textarea"`
	ClientKey  string `json:"client_key,omitempty" label:"Client key" doc:"The PEM key of the client certificate." widget:"textarea" secret:"true"`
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
		_, err := ParseCA(c.CA)
		if err != nil || strings.Contains(c.CA, "PRIVATE KEY") {
			bad.Add(name+".ca", "must hold PEM certificates and no key")
		}
	}
	if !pem("client_cert", &c.ClientCert) || !pem("client_key", &c.ClientKey) || c.ClientCert+c.ClientKey == "" {
		return
	}
	_, err := ParseCA(c.ClientCert)
	if err != nil || strings.Contains(c.ClientCert, "PRIVATE KEY") {
		bad.Add(name+".client_cert", "must hold a PEM certificate and no key")
	} else if _, err := ParseKeyPair([2]string{c.ClientCert, c.ClientKey}); err != nil {
		bad.Add(name+".client_key", "must be the certificate's unencrypted PEM key")
	}
}

func ParseCA(pem string) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, errors.New("the custom CA contains no certificate")
	}
	return pool, nil
}

func ParseKeyPair(pem [2]string) (tls.Certificate, error) {
	return tls.X509KeyPair([]byte(pem[0]), []byte(pem[1]))
}

// ForOtherHosts is what still applies at a host other than the monitored one.
func (c *TLSConfig) ForOtherHosts() *TLSConfig {
	if c == nil {
		return nil
	}
	return &TLSConfig{CA: c.CA, SkipVerify: c.SkipVerify}
}

// OpportunisticTLS is the config for encryption that was not asked for. Like the
// protocols' own clients, it takes any certificate unless told whom to trust.
func OpportunisticTLS(config *TLSConfig) *TLSConfig {
	relaxed := *orZero(config)
	relaxed.SkipVerify = relaxed.SkipVerify || relaxed.CA == ""
	return &relaxed
}
