package checkspec

import (
	"strconv"
	"strings"

	"stillup/internal/lib/fault"
)

// Redis holds the options of a redis check.
type Redis struct {
	Username   string     `json:"username,omitempty" label:"User name" doc:"An ACL user, if not the default one."`
	Password   string     `json:"password,omitempty" label:"Password" doc:"The password for the login." secret:"true"`
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"Whether to connect with TLS." enum:"none,tls"`
	Database   int        `json:"database,omitempty" label:"Database" doc:"The number of the database to select." advanced:"true"`
	Command    string     `json:"command,omitempty" label:"Command" doc:"Words separated by spaces; assertions read the reply." placeholder:"PING" advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var redisType = Type{
	Name:              "redis",
	Label:             "Redis",
	Doc:               "Logs in to Redis or Valkey and runs a command.",
	TargetLabel:       "Host and port, or URL",
	TargetPlaceholder: "redis.example.com:6379",
	Sources:           responseSources,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.Redis
		u := normalizeAddressTarget(s, bad, "6379", "redis", "rediss")
		extractLogin(u, &o.Username, &o.Password)
		if u.Scheme == "rediss" {
			o.Encryption = EncryptTLS
		}
		if path := strings.Trim(u.Path, "/"); path != "" {
			var err error
			o.Database, err = strconv.Atoi(path)
			if err != nil {
				bad.Add("target", "must have a database number as its path")
			}
		}
		normalizeLogin(bad, "redis", &o.Username, &o.Password)
		normalizeChoice(bad, "redis.encryption", &o.Encryption, EncryptNone, EncryptTLS)
		normalizeNumber(bad, "redis.database", &o.Database, 0, 0, 1<<20)
		o.Command = strings.Join(strings.Fields(o.Command), " ")
		if o.Command == "" {
			o.Command = "PING"
		}
		normalizeLine(bad, "redis.command", &o.Command, maxLineBytes)
		normalizeTLS(bad, "redis.tls", &o.TLS)
	},
}
