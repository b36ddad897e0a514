package checkspec

import (
	"cmp"

	"stillup/internal/lib/fault"
)

const maxMinDays = 365

// TLS holds the options of a tls check.
type TLS struct {
	StartTLS   string `json:"starttls,omitempty" label:"STARTTLS" doc:"The protocol in which the check asks the server to start TLS. With none, TLS starts immediately." enum:"none,smtp,imap,pop3,postgres"`
	MinDays    int    `json:"min_days,omitempty" label:"Minimum days before expiry" doc:"The check fails when the certificate expires in fewer days than this." advanced:"true"`
	ServerName string `json:"server_name,omitempty" label:"Server name" doc:"The name to send in SNI and to verify, if it differs from the target." advanced:"true"`
	CA         string `json:"ca,omitempty" label:"Custom CA" doc:"These PEM certificates are trusted instead of the system CAs." widget:"textarea" advanced:"true"`
	SkipVerify bool   `json:"skip_verify,omitempty" label:"Check the dates only" doc:"The certificate's chain and name are not verified." advanced:"true"`
	ClientCert string `json:"client_cert,omitempty" label:"Client certificate" doc:"This PEM certificate is presented to the server for mutual TLS." widget:"textarea" advanced:"true"`
	ClientKey  string `json:"client_key,omitempty" label:"Client key" doc:"The unencrypted PEM private key of the client certificate." widget:"textarea" secret:"true" advanced:"true"`
}

// Config returns the options that the handshake needs.
func (o *TLS) Config() *TLSConfig {
	return &TLSConfig{
		ServerName: o.ServerName,
		CA:         o.CA,
		SkipVerify: o.SkipVerify,
		ClientCert: o.ClientCert,
		ClientKey:  o.ClientKey,
	}
}

// startTLSPorts are the default ports of the protocols that start without TLS.
var startTLSPorts = map[string]string{"smtp": "25", "imap": "143", "pop3": "110", "postgres": postgresPort}

var tlsType = Type{
	Name:                   "tls",
	Label:                  "TLS certificate",
	Doc:                    "Verifies a certificate's chain, name and expiry.",
	TargetLabel:            "Host and port",
	TargetPlaceholder:      "example.com:443",
	Sources:                durationSource,
	DefaultIntervalSeconds: 3600,
	normalize: func(s *Settings, bad *fault.Fields) {
		options := s.TLS
		normalizeChoice(bad, "tls.starttls", &options.StartTLS, "none", "smtp", "imap", "pop3", "postgres")
		normalizeAddressTarget(s, bad, cmp.Or(startTLSPorts[options.StartTLS], "443"), anyScheme)
		normalizeNumber(bad, "tls.min_days", &options.MinDays, 0, 0, maxMinDays)
		c := options.Config()
		c.normalize(bad, "tls")
		options.ServerName = c.ServerName
		options.CA = c.CA
		options.ClientCert = c.ClientCert
		options.ClientKey = c.ClientKey
	},
}
