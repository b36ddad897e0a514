package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/mail"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

func set[T any](parse func(string) (T, error), field func(*Config) *T) func(*Config, string) error {
	return func(c *Config, value string) (err error) {
		*field(c), err = parse(value)
		return err
	}
}

func setList[T any](parse func(string) (T, error), field func(*Config) *[]T) func(*Config, string) error {
	return func(c *Config, value string) error {
		for _, item := range strings.Fields(strings.ReplaceAll(value, ",", " ")) {
			parsed, err := parse(item)
			if err != nil {
				return err
			}
			*field(c) = append(*field(c), parsed)
		}
		return nil
	}
}

func parsePort(value string) (string, error) {
	if _, err := strconv.ParseUint(value, 10, 16); err != nil {
		return "", fmt.Errorf("must be a port from 0 to 65535, not %q", value)
	}
	return ":" + value, nil
}

func parseHostPort(value string) (string, error) {
	invalid := fmt.Errorf("must be host:port, such as %s, not %q", defaultAddr, value)
	_, port, err := net.SplitHostPort(value)
	if err != nil {
		return "", invalid
	}
	if _, err := parsePort(port); err != nil {
		return "", invalid
	}
	return value, nil
}

func parseDNSServer(value string) (string, error) {
	if ip, err := netip.ParseAddr(value); err == nil {
		return netip.AddrPortFrom(ip, 53).String(), nil
	}
	if _, err := netip.ParseAddrPort(value); err != nil {
		return "", fmt.Errorf("must list IP addresses, each with an optional port, not %q", value)
	}
	return value, nil
}

var errPublicURL = errors.New("must be an http or https address without a path, such as https://up.example.com")

func parsePublicURL(value string) (string, error) {
	u, err := url.Parse(strings.TrimRight(value, "/"))
	if err != nil {
		return "", errPublicURL
	}
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	isOrigin := u.Host != "" && u.Path == "" && u.RawQuery == "" && u.User == nil
	if !isHTTP || !isOrigin {
		return "", errPublicURL
	}
	return u.Scheme + "://" + strings.ToLower(u.Host), nil
}

// urlWithScheme never repeats the value, which may hold a password.
func urlWithScheme(schemes ...string) func(string) (string, error) {
	return func(value string) (string, error) {
		u, err := url.Parse(value)
		valid := err == nil && slices.Contains(schemes, u.Scheme) && u.Opaque == ""
		if !valid {
			return "", fmt.Errorf("must be a URL such as %s://user:password@host:port, "+
				"with special characters in the password percent-encoded", schemes[0])
		}
		return value, nil
	}
}

func parseEmailAddress(value string) (string, error) {
	if _, err := mail.ParseAddress(value); err != nil {
		return "", fmt.Errorf("must be an email address, not %q", value)
	}
	return value, nil
}

func parseRange(value string) (netip.Prefix, error) {
	if ip, err := netip.ParseAddr(value); err == nil {
		return netip.PrefixFrom(ip, ip.BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(value)
	if err != nil {
		return prefix, fmt.Errorf("must list addresses or ranges such as 10.0.0.0/8, not %q", value)
	}
	return prefix.Masked(), nil
}

func parseLevel(level *slog.Level, value string) error {
	if level.UnmarshalText([]byte(value)) != nil {
		return fmt.Errorf("must be debug, info, warn or error, not %q", value)
	}
	return nil
}

func atLeast(length int) func(string) (string, error) {
	return func(value string) (string, error) {
		if len(value) < length {
			return "", fmt.Errorf("must be at least %d characters long", length)
		}
		return value, nil
	}
}

// either returns a parser of two choices, which gives true for the second.
func either(first, second string) func(string) (bool, error) {
	return func(value string) (bool, error) {
		if !strings.EqualFold(value, first) && !strings.EqualFold(value, second) {
			return false, fmt.Errorf("must be %s or %s, not %q", first, second, value)
		}
		return strings.EqualFold(value, second), nil
	}
}

func upTo(high int) func(string) (int, error) {
	return func(value string) (int, error) {
		n, err := strconv.Atoi(value)
		valid := err == nil && n >= 1 && n <= high
		if !valid {
			return 0, fmt.Errorf("must be a whole number from 1 to %d, not %q", high, value)
		}
		return n, nil
	}
}

func parseFolder(value string) (string, error) {
	if rest, ok := strings.CutPrefix(value, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			value = filepath.Join(home, rest)
		}
	}
	if info, err := os.Stat(value); err == nil && !info.IsDir() {
		return "", fmt.Errorf("must be a folder, but %s is a file", value)
	}
	return filepath.Abs(value)
}

func defaultDataDir() (string, error) {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "stillup"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", errors.New("STILLUP_DATA must be set, since this user has no home folder")
	}
	if runtime.GOOS == "darwin" {
		return filepath.Join(home, "Library", "Application Support", "stillup"), nil
	}
	return filepath.Join(home, ".local", "share", "stillup"), nil
}
