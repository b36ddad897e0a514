// Package config reads and validates the settings, which all come from the environment.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
)

// Config is every setting, validated and with its default filled in.
type Config struct {
	Addr string
	// URL is the public address, without a trailing slash.
	URL string
	// URLIsDerived is true when STILLUP_URL was not set.
	URLIsDerived  bool
	DataDir       string
	DatabaseURL   string
	ListenURL     string
	ClickHouseURL string
	SMTPURL       string
	MailFrom      string
	SecretKey     string
	Location      string
	// InviteOnly closes sign-up to all but the first account and invited people.
	InviteOnly       bool
	AdminEmail       string
	AdminPassword    string
	AdminAPIKey      string
	OIDCIssuer       string
	OIDCClientID     string
	OIDCClientSecret string
	OIDCName         string
	TrustedProxies   []netip.Prefix
	AllowedRanges    []netip.Prefix
	DNSServers       []string
	// Canaries are host:port addresses that tell whether this location's own network works.
	Canaries             []string
	KeepSuccessDays      int
	KeepFailureDays      int
	KeepRollupDays       int
	CheckConcurrency     int
	WatchdogSeconds      int
	ClientTimeoutSeconds int
	HeartbeatURL         string
	ProfileAddr          string
	LogLevel             slog.Level
	// TLSAddr is where custom domains are served over TLS; empty leaves that to a proxy.
	TLSAddr string
	ACMEURL string
	LogJSON bool
}

// Load reads the settings through getenv. An error is one line that says what to change.
func Load(getenv func(string) string) (Config, error) {
	var cfg Config
	for _, setting := range serverSettings {
		value := cmp.Or(unquote(getenv(setting.Name)), setting.Default)
		if value == "" {
			continue
		}
		if err := setting.apply(&cfg, value); err != nil {
			return cfg, fmt.Errorf("%s %w", setting.Name, err)
		}
	}
	if err := cfg.complete(); err != nil {
		return cfg, err
	}
	return cfg, nil
}

func (c *Config) complete() error {
	c.Addr = cmp.Or(c.Addr, defaultAddr)
	c.Location = cmp.Or(c.Location, "local")
	if c.URL == "" {
		c.URLIsDerived = true
		c.Listening(c.Addr)
	}
	if (c.AdminEmail == "") != (c.AdminPassword == "") {
		return errors.New("STILLUP_ADMIN_EMAIL and STILLUP_ADMIN_PASSWORD must be set together")
	}
	if c.AdminAPIKey != "" && c.AdminEmail == "" {
		return errors.New("STILLUP_ADMIN_API_KEY needs STILLUP_ADMIN_EMAIL and STILLUP_ADMIN_PASSWORD too")
	}
	if (c.OIDCIssuer == "") != (c.OIDCClientID == "") {
		return errors.New("STILLUP_OIDC_ISSUER and STILLUP_OIDC_CLIENT_ID must be set together")
	}
	if c.DataDir != "" {
		return nil
	}
	var err error
	c.DataDir, err = defaultDataDir()
	return err
}

// Listening tells the config which address was bound, since port 0 is only known then.
func (c *Config) Listening(addr string) {
	if !c.URLIsDerived {
		return
	}
	host, port, _ := net.SplitHostPort(addr)
	ip, _ := netip.ParseAddr(host) // A host name gives the zero address.
	if host == "" || ip.IsUnspecified() {
		host = "localhost"
	}
	c.URL = "http://" + net.JoinHostPort(host, port)
}

// Loopback reports whether only this machine can reach the listen address.
func (c Config) Loopback() bool {
	host, _, _ := net.SplitHostPort(c.Addr)
	ip, _ := netip.ParseAddr(host) // A host name gives the zero address.
	return host == "localhost" || ip.IsLoopback()
}

// HTTPS reports whether people reach the instance over TLS.
func (c Config) HTTPS() bool { return strings.HasPrefix(c.URL, "https://") }

// unquote removes the quotes and line breaks that env files leave in a value.
func unquote(value string) string {
	value = strings.TrimSpace(value)
	if n := len(value); n >= 2 && value[0] == value[n-1] && (value[0] == '"' || value[0] == '\'') {
		return value[1 : n-1]
	}
	return value
}
