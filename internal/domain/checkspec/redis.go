package checkspec

import (
	"strconv"
	"strings"

	"stillup/internal/lib/fault"
)

// Redis holds the options of a redis check.
type Redis struct {
	Username   string     `json:"username,omitempty" label:"User name" doc:"The ACL user to log in as. Leave it empty for the default user."`
	Password   string     `json:"password,omitempty" label:"Password" doc:"The password of that user." secret:"true"`
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"Choose tls to connect with TLS." enum:"none,tls"`
	Database   int        `json:"database,omitempty" label:"Database" doc:"The number of the database to select." advanced:"true"`
	Command    string     `json:"command,omitempty" label:"Command" doc:"The command to run, with its arguments separated by spaces. Assertions read its response." placeholder:"PING" advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
}

var redisType = Type{
	Name:              "redis",
	Label:             "Redis",
	Doc:               "Logs in to Redis or Valkey and runs a command.",
	TargetLabel:       "Host and port, or URL",
	TargetPlaceholder: "redis.example.com:6379",
	Sources:           responseSources,
	normalize: func(s *Settings, bad *fault.Fields) {
		options := s.Redis
		u := normalizeAddressTarget(s, bad, "6379", "redis", "rediss")
		extractLogin(u, &options.Username, &options.Password)
		if u.Scheme == "rediss" {
			options.Encryption = EncryptTLS
		}
		if path := strings.Trim(u.Path, "/"); path != "" {
			var err error
			options.Database, err = strconv.Atoi(path)
			if err != nil {
				bad.Add("target", "must have a database number as its path")
			}
		}
		normalizeLogin(bad, "redis", &options.Username, &options.Password)
		normalizeChoice(bad, "redis.encryption", &options.Encryption, EncryptNone, EncryptTLS)
		normalizeNumber(bad, "redis.database", &options.Database, 0, 0, 1<<20)
		options.Command = strings.Join(strings.Fields(options.Command), " ")
		if options.Command == "" {
			options.Command = "PING"
		}
		normalizeLine(bad, "redis.command", &options.Command, maxLineBytes)
		normalizeTLS(bad, "redis.tls", &options.TLS)
	},
}
