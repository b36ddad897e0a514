package checkspec

import (
	"cmp"

	"stillup/internal/lib/fault"
)

const maxMinDays = 365

// TLS holds the options of a tls check.
type TLS struct {
	StartTLS   string `json:"starttls,omitempty" label:"STARTTLS" doc:"The protocol in which to ask for TLS first." enum:"none,smtp,imap,pop3,postgres"`
	MinDays    int    `json:"min_days,omitempty" label:"Down with fewer days left" doc:"Fail this many days before the certificate expires." advanced:"true"`
	ServerName string `json:"server_name,omitempty" label:"Server name" doc:"The name for SNI and verification, if not the target's." advanced:"true"`
	CA         string `json:"ca,omitempty" label:"Own CA" doc:"PEM certificates to trust instead of the system's." widget:"textarea" advanced:"true"`
	SkipVerify bool   `json:"skip_verify,omitempty" label:"Check the dates only" doc:"Do not verify the chain or the name." advanced:"true"`
	ClientCert string `json:"client_cert,omitempty" label:"Client certificate" doc:"A PEM certificate to present to the server." widget:"textarea" advanced:"true"`
	ClientKey  string `json:"client_key,omitempty" label:"Client key" doc:"The PEM key of the client certificate." widget:"textarea" secret:"true" advanced:"true"`
}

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
		o := s.TLS
		normalizeChoice(bad, "tls.starttls", &o.StartTLS, "none", "smtp", "imap", "pop3", "postgres")
		normalizeAddressTarget(s, bad, cmp.Or(startTLSPorts[o.StartTLS], "443"), anyScheme)
		normalizeNumber(bad, "tls.min_days", &o.MinDays, 0, 0, maxMinDays)
		c := o.Config()
		c.normalize(bad, "tls")
		o.ServerName = c.ServerName
		o.CA = c.CA
		o.ClientCert = c.ClientCert
		o.ClientKey = c.ClientKey
	},
}
