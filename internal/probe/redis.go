package probe

import (
	"fmt"
	"io"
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
	Sources:           replySources,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.Redis
		u := addressTarget(s, bad, "6379", "redis", "rediss")
		takeLogin(u, &o.Username, &o.Password)
		if u.Scheme == "rediss" {
			o.Encryption = encryptTLS
		}
		if path := strings.Trim(u.Path, "/"); path != "" {
			var err error
			o.Database, err = strconv.Atoi(path)
			if err != nil {
				bad.Add("target", "must have a database number as its path")
			}
		}
		login(bad, "redis", &o.Username, &o.Password)
		choice(bad, "redis.encryption", &o.Encryption, encryptNone, encryptTLS)
		number(bad, "redis.database", &o.Database, 0, 0, 1<<20)
		o.Command = strings.Join(strings.Fields(o.Command), " ")
		if o.Command == "" {
			o.Command = "PING"
		}
		line(bad, "redis.command", &o.Command, maxLineBytes)
		normalizeTLS(bad, "redis.tls", &o.TLS)
	},
	check: checkRedis,
}

func checkRedis(r *run) error {
	o := r.Settings.Redis
	s, err := r.openSession()
	if err != nil {
		return err
	}
	defer s.end()
	if o.Encryption == encryptTLS {
		if err := s.secure(o.TLS); err != nil {
			return err
		}
	}
	var commands [][]string
	if o.Username != "" && o.Password != "" {
		commands = append(commands, []string{"AUTH", o.Username, o.Password})
	} else if o.Password != "" {
		commands = append(commands, []string{"AUTH", o.Password})
	}
	if o.Database != 0 {
		commands = append(commands, []string{"SELECT", strconv.Itoa(o.Database)})
	}
	var answer string
	for _, words := range append(commands, strings.Fields(o.Command)) {
		request := fmt.Appendf(nil, "*%d\r\n", len(words))
		for _, word := range words {
			request = fmt.Appendf(request, "$%d\r\n%s\r\n", len(word), word)
		}
		if _, err := s.Write(request); err != nil {
			return err
		}
		answer, err = s.readRESP(words[0], 0)
		if err != nil {
			return err
		}
	}
	return r.assertReply([]byte(answer))
}

// readRESP reads one value as text; an array becomes one line for each item.
func (s *session) readRESP(command string, depth int) (string, error) {
	const maxDepth = 8
	line, err := s.readLine()
	if err != nil {
		return "", err
	}
	kind := line[:min(len(line), 1)]
	rest := line[min(len(line), 1):]
	size, sizeErr := strconv.Atoi(rest)
	switch {
	case kind == "+" || kind == ":":
		return rest, nil
	case kind == "-":
		return "", failf("Redis refused %s: %s", command, rest)
	case kind != "$" && kind != "*" || sizeErr != nil || depth > maxDepth:
		s.keepEvidence([]byte(line))
		return "", failf("The server does not answer like Redis")
	case size < 0:
		return "", nil
	case size > maxSessionBytes:
		return "", failf("The reply is larger than %d MB", maxSessionBytes>>20)
	case kind == "$":
		value := make([]byte, size+len("\r\n"))
		_, err := io.ReadFull(s.reader(), value)
		return string(value[:size]), err
	}
	var items strings.Builder
	for range size {
		item, err := s.readRESP(command, depth+1)
		if err != nil {
			return "", err
		}
		items.WriteString(item + "\n")
	}
	return items.String(), nil
}
