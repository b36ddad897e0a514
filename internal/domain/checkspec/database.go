package checkspec

import (
	"cmp"
	"strings"

	"stillup/internal/lib/fault"
)

// Database holds the options of a postgres or mysql check.
type Database struct {
	Username   string     `json:"username,omitempty" label:"User name" doc:"The user to log in as. Give it only the privileges that the query needs."`
	Password   string     `json:"password,omitempty" label:"Password" doc:"The password of that user." secret:"true"`
	Database   string     `json:"database,omitempty" label:"Database" doc:"The database to connect to."`
	Query      string     `json:"query,omitempty" label:"Query" doc:"The statement to run. Assertions read the first column of its first row." placeholder:"SELECT 1" widget:"textarea" advanced:"true"`
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"With auto, TLS is used if the server offers it, and the certificate is verified only if a custom CA is set." enum:"auto,tls,none" advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
}

// normalize also accepts a connection URL as the target, and copies its parts into the options.
func (o *Database) normalize(settings *Settings, bad *fault.Fields, port string, schemes ...string) {
	u := normalizeAddressTarget(settings, bad, port, schemes...)
	extractLogin(u, &o.Username, &o.Password)
	query := u.Query()
	o.Username = cmp.Or(query.Get("user"), o.Username)
	o.Password = cmp.Or(query.Get("password"), o.Password)
	o.Database = cmp.Or(strings.TrimPrefix(u.Path, "/"), o.Database)
	switch strings.ToLower(cmp.Or(query.Get("sslmode"), query.Get("ssl-mode"))) {
	case "disable", "disabled":
		o.Encryption = EncryptNone
	case "require", "required":
		o.Encryption = EncryptTLS
		o.TLS = OpportunisticTLS(o.TLS)
	case "verify-ca", "verify-full", "verify_ca", "verify_identity":
		o.Encryption = EncryptTLS
	}
	normalizeLogin(bad, settings.Type, &o.Username, &o.Password)
	if o.Username == "" {
		bad.Add(settings.Type+".username", "is required")
	}
	normalizeLine(bad, settings.Type+".database", &o.Database, maxLineBytes)
	o.Query = cmp.Or(strings.TrimSpace(strings.ReplaceAll(o.Query, "\r\n", "\n")), "SELECT 1")
	validateText(bad, settings.Type+".query", o.Query, MaxTokenBytes)
	normalizeChoice(bad, settings.Type+".encryption", &o.Encryption, EncryptAuto, EncryptTLS, EncryptNone)
	normalizeTLS(bad, settings.Type+".tls", &o.TLS)
}

// EffectiveTLS returns the TLS options to connect with. Automatic encryption relaxes verification.
func (o *Database) EffectiveTLS() *TLSConfig {
	if o.Encryption == EncryptAuto {
		return OpportunisticTLS(o.TLS)
	}
	return o.TLS
}
