package checkspec

import (
	"stillup/internal/lib/fault"
)

// SMTP holds the options of an smtp check.
type SMTP struct {
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"With auto, port 465 uses TLS. Other ports use STARTTLS if the server offers it, and require it before a login." enum:"auto,starttls,tls,none"`
	Username   string     `json:"username,omitempty" label:"User name" doc:"If this is set, the check logs in as this user. It never sends an email."`
	Password   string     `json:"password,omitempty" label:"Password" doc:"The password of that user." secret:"true"`
	HelloName  string     `json:"hello_name,omitempty" label:"EHLO name" doc:"The host name to send in EHLO. If it is empty, the location's IP address is sent." advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
}

var smtpType = Type{
	Name:               "smtp",
	Label:              "SMTP",
	Doc:                "Connects to an email server, and can start TLS and log in.",
	TargetLabel:        "Host and port",
	TargetPlaceholder:  "mail.example.com:587",
	Sources:            []string{SourceBody, SourceDuration},
	MinIntervalSeconds: 10,
	normalize: func(s *Settings, bad *fault.Fields) {
		options := s.SMTP
		u := normalizeAddressTarget(s, bad, "25", "smtp", "smtps")
		extractLogin(u, &options.Username, &options.Password)
		if u.Scheme == "smtps" {
			options.Encryption = EncryptTLS
		}
		normalizeChoice(bad, "smtp.encryption", &options.Encryption, EncryptAuto, EncryptSTARTTLS, EncryptTLS, EncryptNone)
		normalizeLogin(bad, "smtp", &options.Username, &options.Password)
		normalizeOptionalHost(bad, "smtp.hello_name", &options.HelloName)
		normalizeTLS(bad, "smtp.tls", &options.TLS)
	},
}
