package config

import (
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

// Settings lists every variable, in the order in which they are applied.
var Settings = []Setting{
	{"PORT", "", "Listen on this port on every interface, as hosting platforms expect.",
		set(parsePort, func(c *Config) *string { return &c.Addr })},
	{"STILLUP_ADDR", "", "The address to listen on; `" + defaultAddr + "` unless `PORT` is set.",
		set(parseHostPort, func(c *Config) *string { return &c.Addr })},
	{"STILLUP_URL", "", "The public address, used in links; derived from the listen address unless set.",
		set(parsePublicURL, func(c *Config) *string { return &c.URL })},
	{"STILLUP_DATA", "", "The folder for local databases and the secret key; on Linux, `~/.local/share/stillup` unless this or `XDG_DATA_HOME` is set.",
		set(parseFolder, func(c *Config) *string { return &c.DataDir })},
	{"DATABASE_URL", "", "An outside PostgreSQL server; a local one is started unless set.",
		set(urlWithScheme("postgres", "postgresql"), func(c *Config) *string { return &c.DatabaseURL })},
	{"DATABASE_LISTEN_URL", "", "A direct connection for live updates, if `DATABASE_URL` is PgBouncer in transaction mode.",
		set(urlWithScheme("postgres", "postgresql"), func(c *Config) *string { return &c.ListenURL })},
	{"CLICKHOUSE_URL", "", "An outside ClickHouse server; a local one is started unless set.",
		set(urlWithScheme("clickhouse", "tcp", "http", "https"), func(c *Config) *string { return &c.ClickHouseURL })},
	{"SMTP_URL", "", "The mail server, as `smtp://user:password@host:587` or `smtps://…:465`; mail is off unless set.",
		set(urlWithScheme("smtp", "smtps"), func(c *Config) *string { return &c.SMTPURL })},
	{"STILLUP_MAIL_FROM", "", "The sender of all mail; `stillup@` the public host unless set.",
		set(parseMailbox, func(c *Config) *string { return &c.MailFrom })},
	{"STILLUP_SECRET_KEY", "", "Encrypts stored secrets; at least 16 characters. Generated in the data folder unless set; required when roles run on different machines.",
		set(atLeast(16), func(c *Config) *string { return &c.SecretKey })},
	{"FLY_REGION", "", "Set by Fly.io; it names the location unless `STILLUP_LOCATION` does.",
		set(monitor.ParseLocation, func(c *Config) *string { return &c.Location })},
	{"STILLUP_LOCATION", "", "The location that this worker checks from; `local` unless set.",
		set(monitor.ParseLocation, func(c *Config) *string { return &c.Location })},
	{"STILLUP_SIGNUP", "open", "`open`, or `invite` to admit only the first account and invited people.",
		set(either("open", "invite"), func(c *Config) *bool { return &c.InviteOnly })},
	{"STILLUP_ADMIN_EMAIL", "", "An empty instance gets an owner with this address.",
		set(parseMailbox, func(c *Config) *string { return &c.AdminEmail })},
	{"STILLUP_ADMIN_PASSWORD", "", "That owner's password.",
		set(atLeast(1), func(c *Config) *string { return &c.AdminPassword })},
	{"STILLUP_ADMIN_API_KEY", "", "That owner's API key; at least 24 characters.",
		set(atLeast(24), func(c *Config) *string { return &c.AdminAPIKey })},
	{"STILLUP_TLS_ADDR", "", "Serve the custom domains of status pages over TLS here, usually `:443`. Setting it accepts the certificate authority's terms.",
		set(parseHostPort, func(c *Config) *string { return &c.TLSAddr })},
	{"STILLUP_ACME_URL", "https://acme-v02.api.letsencrypt.org/directory", "The ACME directory that those certificates come from.",
		set(urlWithScheme("https"), func(c *Config) *string { return &c.ACMEURL })},
	{"STILLUP_OIDC_ISSUER", "", "The issuer URL of an OpenID Connect provider to sign in with, exactly as the provider gives it.",
		set(urlWithScheme("https", "http"), func(c *Config) *string { return &c.OIDCIssuer })},
	{"STILLUP_OIDC_CLIENT_ID", "", "Stillup's client ID at that provider. Its redirect URL is `/login/oidc/callback` below `STILLUP_URL`.",
		set(atLeast(1), func(c *Config) *string { return &c.OIDCClientID })},
	{"STILLUP_OIDC_CLIENT_SECRET", "", "That client's secret, unless it is a public client.",
		set(atLeast(1), func(c *Config) *string { return &c.OIDCClientSecret })},
	{"STILLUP_OIDC_NAME", "", "What the sign-in button calls the provider; \"single sign-on\" unless set.",
		set(atLeast(1), func(c *Config) *string { return &c.OIDCName })},
	{"STILLUP_TRUSTED_PROXIES", "", "Addresses or ranges of the proxies whose `X-Forwarded-*` headers are believed, separated by commas.",
		setList(parseRange, func(c *Config) *ranges { return &c.TrustedProxies })},
	{"STILLUP_ALLOWED_RANGES", "", "Addresses or ranges that every workspace may reach although they are private or link-local.",
		setList(parseRange, func(c *Config) *ranges { return &c.AllowedRanges })},
	{"STILLUP_DNS_SERVERS", "", "The DNS servers that checks use; the system's unless set.",
		setList(parseDNSServer, func(c *Config) *[]string { return &c.DNSServers })},
	{"STILLUP_CANARIES", "", "`host:port` addresses that are always up. While none answers, this location abstains.",
		setList(parseHostPort, func(c *Config) *[]string { return &c.Canaries })},
	{"STILLUP_CHECK_CONCURRENCY", "5000", "How many checks one process runs at once.",
		set(upTo(100_000), func(c *Config) *int { return &c.CheckConcurrency })},
	{"STILLUP_CLIENT_TIMEOUT_SECONDS", "30", "How long a client may take to send a request. It has twice that to take the reply, and may sit idle for four times that.",
		set(upTo(3600), func(c *Config) *int { return &c.ClientTimeoutSeconds })},
	{"STILLUP_WATCHDOG_SECONDS", "90", "How long a worker's loop may be stuck before the process exits. Below 15, a healthy one may exit too.",
		set(upTo(3600), func(c *Config) *int { return &c.WatchdogSeconds })},
	{"STILLUP_KEEP_SUCCESS_DAYS", "7", "How long single successful results are kept.",
		set(upTo(3650), func(c *Config) *int { return &c.KeepSuccessDays })},
	{"STILLUP_KEEP_FAILURE_DAYS", "730", "How long single failed results are kept.",
		set(upTo(3650), func(c *Config) *int { return &c.KeepFailureDays })},
	{"STILLUP_KEEP_ROLLUP_DAYS", "730", "How long hourly and daily response times are kept.",
		set(upTo(3650), func(c *Config) *int { return &c.KeepRollupDays })},
	{"STILLUP_HEARTBEAT_URL", "", "Fetched about once a minute while checks are being scheduled, so that something else can watch Stillup.",
		set(urlWithScheme("https", "http"), func(c *Config) *string { return &c.HeartbeatURL })},
	{"STILLUP_PROFILE_ADDR", "", "Serve Go profiles at `/debug/pprof/` on this address. They need no login, so keep it on loopback.",
		set(parseHostPort, func(c *Config) *string { return &c.ProfileAddr })},
	{"STILLUP_LOG_LEVEL", "info", "`debug`, `info`, `warn` or `error`.",
		func(c *Config, value string) error { return parseLevel(&c.LogLevel, value) }},
	{"STILLUP_LOG_FORMAT", "text", "`text` or `json`.",
		set(either("text", "json"), func(c *Config) *bool { return &c.LogJSON })},
}
