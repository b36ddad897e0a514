package config

import (
	"net/netip"
	"slices"

	"stillup/internal/domain/monitor"
)

const defaultAddr = "127.0.0.1:8080"

// Setting is one environment variable.
type Setting struct {
	Name    string
	Default string
	Doc     string
	apply   func(*Config, string) error
}

// Settings lists every environment variable that Stillup reads, for the manual.
var Settings = slices.Concat(serverSettings, otherVariables)

// serverSettings are the variables that Load reads, in the order in which they are applied.
var serverSettings = []Setting{
	{
		Name:  "PORT",
		Doc:   "Stillup listens on this port on every interface, as hosting platforms expect. `STILLUP_ADDR` takes precedence.",
		apply: set(parsePort, func(c *Config) *string { return &c.Addr }),
	},
	{
		Name:  "STILLUP_ADDR",
		Doc:   "The address to listen on. If neither this nor `PORT` is set, it is `" + defaultAddr + "`.",
		apply: set(parseHostPort, func(c *Config) *string { return &c.Addr }),
	},
	{
		Name: "STILLUP_URL",
		Doc: "The public URL, which is used in links. If it is not set, it is derived from the listen address. " +
			"Commands that call the API, and `stillup agent`, connect to this URL.",
		apply: set(parsePublicURL, func(c *Config) *string { return &c.URL }),
	},
	{
		Name: "STILLUP_DATA",
		Doc: "The folder for the local databases and the secret key. If it is not set, it is `~/.local/share/stillup` " +
			"on Linux and `~/Library/Application Support/stillup` on macOS.",
		apply: set(parseFolder, func(c *Config) *string { return &c.DataDir }),
	},
	{
		Name:  "DATABASE_URL",
		Doc:   "The URL of an external PostgreSQL server. If it is not set, Stillup starts a local one.",
		apply: set(urlWithScheme("postgres", "postgresql"), func(c *Config) *string { return &c.DatabaseURL }),
	},
	{
		Name:  "DATABASE_LISTEN_URL",
		Doc:   "A direct PostgreSQL connection for LISTEN and NOTIFY. Set it if `DATABASE_URL` is PgBouncer in transaction mode.",
		apply: set(urlWithScheme("postgres", "postgresql"), func(c *Config) *string { return &c.ListenURL }),
	},
	{
		Name:  "CLICKHOUSE_URL",
		Doc:   "The URL of an external ClickHouse server. If it is not set, Stillup starts a local one.",
		apply: set(urlWithScheme("clickhouse", "tcp", "http", "https"), func(c *Config) *string { return &c.ClickHouseURL }),
	},
	{
		Name: "SMTP_URL",
		Doc: "The SMTP server, such as `smtp://user:password@host:587` or `smtps://user:password@host:465`. " +
			"If it is not set, no email is sent. `?tls=` sets the encryption to `implicit`, `starttls`, `optional` or `none`. " +
			"`?ca=` names a PEM file with a custom CA. `?helo=` sets the host name that is sent in EHLO.",
		apply: set(urlWithScheme("smtp", "smtps"), func(c *Config) *string { return &c.SMTPURL }),
	},
	{
		Name:  "STILLUP_MAIL_FROM",
		Doc:   "The sender address of all email. If it is not set, it is `stillup@` followed by the host of `STILLUP_URL`.",
		apply: set(parseEmailAddress, func(c *Config) *string { return &c.MailFrom }),
	},
	{
		Name: "STILLUP_SECRET_KEY",
		Doc: "The key that encrypts stored secrets. It must have at least 16 characters. If it is not set, " +
			"one is generated in the data folder. You must set it when roles run on different machines.",
		apply: set(atLeast(16), func(c *Config) *string { return &c.SecretKey }),
	},
	{
		Name:  "FLY_REGION",
		Doc:   "Fly.io sets this variable. It names the location unless `STILLUP_LOCATION` is set.",
		apply: set(monitor.ParseLocation, func(c *Config) *string { return &c.Location }),
	},
	{
		Name:  "STILLUP_LOCATION",
		Doc:   "The name of the location that this worker checks from. If it is not set, it is `local`.",
		apply: set(monitor.ParseLocation, func(c *Config) *string { return &c.Location }),
	},
	{
		Name:    "STILLUP_SIGNUP",
		Default: "open",
		Doc:     "With `open`, anyone can sign up. With `invite`, only the first account and invited people can.",
		apply:   set(either("open", "invite"), func(c *Config) *bool { return &c.InviteOnly }),
	},
	{
		Name:  "STILLUP_ADMIN_EMAIL",
		Doc:   "If the instance has no accounts, an owner is created with this email address.",
		apply: set(parseEmailAddress, func(c *Config) *string { return &c.AdminEmail }),
	},
	{
		Name:  "STILLUP_ADMIN_PASSWORD",
		Doc:   "The password of the owner that `STILLUP_ADMIN_EMAIL` creates. The two must be set together.",
		apply: set(atLeast(1), func(c *Config) *string { return &c.AdminPassword }),
	},
	{
		Name:  "STILLUP_ADMIN_API_KEY",
		Doc:   "An API key for the owner that `STILLUP_ADMIN_EMAIL` creates. It must have at least 24 characters.",
		apply: set(atLeast(24), func(c *Config) *string { return &c.AdminAPIKey }),
	},
	{
		Name: "STILLUP_TLS_ADDR",
		Doc: "The address on which the custom domains of status pages are served over TLS, usually `:443`. " +
			"By setting it, you accept the certificate authority's terms.",
		apply: set(parseHostPort, func(c *Config) *string { return &c.TLSAddr }),
	},
	{
		Name:    "STILLUP_ACME_URL",
		Default: "https://acme-v02.api.letsencrypt.org/directory",
		Doc:     "The ACME directory that issues the certificates of custom domains.",
		apply:   set(urlWithScheme("https"), func(c *Config) *string { return &c.ACMEURL }),
	},
	{
		Name:  "STILLUP_OIDC_ISSUER",
		Doc:   "The issuer URL of the OpenID Connect provider for single sign-on (SSO), exactly as the provider gives it.",
		apply: set(urlWithScheme("https", "http"), func(c *Config) *string { return &c.OIDCIssuer }),
	},
	{
		Name: "STILLUP_OIDC_CLIENT_ID",
		Doc: "Stillup's client ID at the SSO provider. Register `STILLUP_URL` followed by " +
			"`/login/oidc/callback` as its redirect URL.",
		apply: set(atLeast(1), func(c *Config) *string { return &c.OIDCClientID }),
	},
	{
		Name:  "STILLUP_OIDC_CLIENT_SECRET",
		Doc:   "The client secret for the SSO provider. Leave it unset for a public client.",
		apply: set(atLeast(1), func(c *Config) *string { return &c.OIDCClientSecret }),
	},
	{
		Name:  "STILLUP_OIDC_NAME",
		Doc:   "The provider's name on the sign-in button. If it is not set, the button says \"single sign-on\".",
		apply: set(atLeast(1), func(c *Config) *string { return &c.OIDCName }),
	},
	{
		Name:  "STILLUP_TRUSTED_PROXIES",
		Doc:   "The addresses or ranges of the reverse proxies whose `X-Forwarded-*` headers are trusted, separated by commas.",
		apply: setList(parseRange, func(c *Config) *[]netip.Prefix { return &c.TrustedProxies }),
	},
	{
		Name: "STILLUP_ALLOWED_RANGES",
		Doc: "Private or link-local addresses and ranges that every workspace may reach, separated by commas. " +
			"They are exempt from the SSRF protection.",
		apply: setList(parseRange, func(c *Config) *[]netip.Prefix { return &c.AllowedRanges }),
	},
	{
		Name:  "STILLUP_DNS_SERVERS",
		Doc:   "The DNS servers that checks use, separated by commas. If it is not set, the system's are used.",
		apply: setList(parseDNSServer, func(c *Config) *[]string { return &c.DNSServers }),
	},
	{
		Name: "STILLUP_CANARIES",
		Doc: "Addresses that are always up, as `host:port` and separated by commas. While none of them responds, " +
			"this location assumes that its own network is down, and its failed checks do not count.",
		apply: setList(parseHostPort, func(c *Config) *[]string { return &c.Canaries }),
	},
	{
		Name:    "STILLUP_CHECK_CONCURRENCY",
		Default: "5000",
		Doc:     "The largest number of checks that one process runs at the same time.",
		apply:   set(upTo(100_000), func(c *Config) *int { return &c.CheckConcurrency }),
	},
	{
		Name:    "STILLUP_CLIENT_TIMEOUT_SECONDS",
		Default: "30",
		Doc: "The time that an HTTP client may take to send a request. It has twice as long to read the response, " +
			"and its connection may be idle for four times as long.",
		apply: set(upTo(3600), func(c *Config) *int { return &c.ClientTimeoutSeconds }),
	},
	{
		Name:    "STILLUP_WATCHDOG_SECONDS",
		Default: "90",
		Doc: "The process exits if one of a worker's loops makes no progress for this long. " +
			"With a value below 15, a healthy process may exit too.",
		apply: set(upTo(3600), func(c *Config) *int { return &c.WatchdogSeconds }),
	},
	{
		Name:    "STILLUP_KEEP_SUCCESS_DAYS",
		Default: "7",
		Doc:     "The retention of individual successful check results, in days.",
		apply:   set(upTo(3650), func(c *Config) *int { return &c.KeepSuccessDays }),
	},
	{
		Name:    "STILLUP_KEEP_FAILURE_DAYS",
		Default: "730",
		Doc:     "The retention of individual failed check results, in days.",
		apply:   set(upTo(3650), func(c *Config) *int { return &c.KeepFailureDays }),
	},
	{
		Name:    "STILLUP_KEEP_ROLLUP_DAYS",
		Default: "730",
		Doc:     "The retention of hourly and daily latency rollups, in days.",
		apply:   set(upTo(3650), func(c *Config) *int { return &c.KeepRollupDays }),
	},
	{
		Name: "STILLUP_HEARTBEAT_URL",
		Doc: "Stillup requests this URL about once a minute while checks are being scheduled, " +
			"so that another service can monitor Stillup.",
		apply: set(urlWithScheme("https", "http"), func(c *Config) *string { return &c.HeartbeatURL }),
	},
	{
		Name:  "STILLUP_PROFILE_ADDR",
		Doc:   "The address on which Go profiles are served at `/debug/pprof/`. They need no login, so use a loopback address.",
		apply: set(parseHostPort, func(c *Config) *string { return &c.ProfileAddr }),
	},
	{
		Name:    "STILLUP_LOG_LEVEL",
		Default: "info",
		Doc:     "The lowest level that is logged: `debug`, `info`, `warn` or `error`.",
		apply:   func(c *Config, value string) error { return parseLevel(&c.LogLevel, value) },
	},
	{
		Name:    "STILLUP_LOG_FORMAT",
		Default: "text",
		Doc:     "The format of log lines: `text` or `json`.",
		apply:   set(either("text", "json"), func(c *Config) *bool { return &c.LogJSON }),
	},
}
