package config

// otherVariables are read by single commands, by libraries or by the Go runtime, and not by Load.
var otherVariables = []Setting{
	{
		Name: "STILLUP_API_KEY",
		Doc:  "The API key for commands that call the API, such as `stillup apply` and `stillup import`.",
	},
	{
		Name: "STILLUP_AGENT_TOKEN",
		Doc:  "The token of the location that `stillup agent` checks from. The Locations page issues it.",
	},
	{
		Name: "STILLUP_NEW_SECRET_KEY",
		Doc: "The key that `stillup rotate-key` changes to. If it is not set and the current key " +
			"is kept in the data folder, a new one is generated.",
	},
	{
		Name: "CHDB_LIB_PATH",
		Doc:  "The chDB library, or its folder, for the local ClickHouse. If it is set, the library is not downloaded.",
	},
	{
		Name: "HOME",
		Doc:  "The default data folder and the download cache are in this folder.",
	},
	{
		Name: "XDG_DATA_HOME",
		Doc:  "If this is an absolute path and `STILLUP_DATA` is not set, the data folder is `stillup` inside it.",
	},
	{
		Name: "XDG_CACHE_HOME",
		Doc: "On Linux, the local database engines are downloaded to `stillup` inside this folder. " +
			"If it is not set, `~/.cache` is used.",
	},
	{
		Name: "TMPDIR",
		Doc:  "`stillup demo` keeps its temporary data in this folder.",
	},
	{
		Name: "HTTPS_PROXY",
		Doc: "The proxy for HTTPS requests to the SSO provider, and from commands and agents to Stillup. " +
			"The npm and micromamba downloads of the local databases inherit it. Checks and notifications do not use it.",
	},
	{
		Name: "HTTP_PROXY",
		Doc:  "This is the same as `HTTPS_PROXY`, for plain HTTP.",
	},
	{
		Name: "NO_PROXY",
		Doc:  "The hosts that are reached without those proxies, separated by commas.",
	},
	{
		Name: "SSL_CERT_FILE",
		Doc:  "On Linux, a PEM file that replaces the system's CA bundle for all outgoing TLS, including checks.",
	},
	{
		Name: "SSL_CERT_DIR",
		Doc:  "On Linux, the folders of PEM files that replace the system's certificate folders, separated by colons.",
	},
	{
		Name: "PGPASSWORD",
		Doc:  "This and the other standard `PG*` variables supply what `DATABASE_URL` leaves out. Checks never use them.",
	},
	{
		Name:    "GOGC",
		Default: "50",
		Doc:     "The Go garbage collector's target. A higher value uses more memory and less CPU.",
	},
	{
		Name: "GOMEMLIMIT",
		Doc:  "The Go runtime's soft memory limit, such as `500MiB`.",
	},
	{
		Name: "PATH",
		Doc:  "This is passed on to the local database engines.",
	},
	{
		Name: "LD_LIBRARY_PATH",
		Doc:  "This is passed on to the local database engines.",
	},
	{
		Name: "DYLD_LIBRARY_PATH",
		Doc:  "This is passed on to the local database engines.",
	},
	{
		Name: "GOCOVERDIR",
		Doc:  "This is passed on to the local database engines. Only coverage builds use it.",
	},
	{
		Name: "STILLUP_ENGINE_CHILD",
		Doc:  "Stillup sets this when it starts a local database engine. Do not set it yourself.",
	},
}
