package checkspec

import (
	"stillup/internal/lib/fault"
)

// SMTP holds the options of an smtp check.
type SMTP struct {
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"With auto: TLS on port 465, elsewhere STARTTLS if offered, and always before a login." enum:"auto,starttls,tls,none"`
	Username   string     `json:"username,omitempty" label:"User name" doc:"Log in with this name; no mail is sent."`
	Password   string     `json:"password,omitempty" label:"Password" doc:"The password for the login." secret:"true"`
	HelloName  string     `json:"hello_name,omitempty" label:"EHLO name" doc:"How to introduce ourselves; the default is our address." advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var smtpType = Type{
	Name:               "smtp",
	Label:              "SMTP",
	Doc:                "Greets a mail server, and can start TLS and log in.",
	TargetLabel:        "Host and port",
	TargetPlaceholder:  "mail.example.com:587",
	Sources:            []string{SourceBody, SourceDuration},
	MinIntervalSeconds: 10,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.SMTP
		u := normalizeAddressTarget(s, bad, "25", "smtp", "smtps")
		extractLogin(u, &o.Username, &o.Password)
		if u.Scheme == "smtps" {
			o.Encryption = EncryptTLS
		}
		normalizeChoice(bad, "smtp.encryption", &o.Encryption, EncryptAuto, EncryptSTARTTLS, EncryptTLS, EncryptNone)
		normalizeLogin(bad, "smtp", &o.Username, &o.Password)
		normalizeOptionalHost(bad, "smtp.hello_name", &o.HelloName)
		normalizeTLS(bad, "smtp.tls", &o.TLS)
	},
}
