package probe

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

func checkRedis(r *run) error {
	options := r.Settings.Redis
	server, err := r.openSession()
	if err != nil {
		return err
	}
	defer server.closeGracefully()
	if options.Encryption == checkspec.EncryptTLS {
		if err := server.startTLS(options.TLS); err != nil {
			return err
		}
	}
	var commands [][]string
	if options.Username != "" && options.Password != "" {
		commands = append(commands, []string{"AUTH", options.Username, options.Password})
	} else if options.Password != "" {
		commands = append(commands, []string{"AUTH", options.Password})
	}
	if options.Database != 0 {
		commands = append(commands, []string{"SELECT", strconv.Itoa(options.Database)})
	}
	var output string
	for _, words := range append(commands, strings.Fields(options.Command)) {
		request := fmt.Appendf(nil, "*%d\r\n", len(words))
		for _, word := range words {
			request = fmt.Appendf(request, "$%d\r\n%s\r\n", len(word), word)
		}
		if _, err := server.Write(request); err != nil {
			return err
		}
		output, err = server.readRESP(words[0], 0)
		if err != nil {
			return err
		}
	}
	return r.assertResponse([]byte(output))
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
	hasSize := (kind == "$" || kind == "*") && sizeErr == nil
	switch {
	case kind == "+" || kind == ":":
		return rest, nil
	case kind == "-":
		return "", checkerr.Failf("Redis refused %s: %s", command, rest)
	case !hasSize || depth > maxDepth:
		s.keepEvidence([]byte(line))
		return "", checkerr.Failf("The server does not speak the Redis protocol")
	case size < 0:
		return "", nil
	case size > maxSessionBytes:
		return "", checkerr.Failf("The response is larger than %d MB", maxSessionBytes>>20)
	case kind == "$":
		value := make([]byte, size+len("\r\n"))
		_, err := io.ReadFull(s.reader(), value)
		if err != nil {
			return "", err
		}
		return string(value[:size]), nil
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
