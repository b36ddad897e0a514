package checkspec

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/idna"

	"stillup/internal/lib/fault"
)

// anyScheme lets a URL be pasted where only its host matters.
const anyScheme = "any"

var (
	// Underscores are not valid in host names, yet container and service names have them.
	hostProfile = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false))
	hostName    = regexp.MustCompile(`^([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?$`)
	numericEnd  = regexp.MustCompile(`(^|\.)(\d+|0x[0-9a-f]*)\.?$`)
	urlScheme   = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

	defaultPorts = map[string]string{
		"http": "80", "https": "443", "ws": "80", "wss": "443", "socks5": "1080", "socks5h": "1080", "smtps": "465",
	}

	errBadHost = errors.New("must have a valid host name or IP address")
)

// cleanHost gives an IP address in its shortest form, or a name in lower-case ASCII.
func cleanHost(host string) (string, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.String(), nil
	}
	name, err := hostProfile.ToASCII(host)
	if err != nil {
		return "", errBadHost
	}
	// The first conversion encodes invalid UTF-8 without an error. A second one rejects the result.
	if _, err := hostProfile.ToASCII(name); err != nil {
		return "", errBadHost
	}
	if len(name) > 253 || !hostName.MatchString(name) || numericEnd.MatchString(name) {
		return "", errBadHost
	}
	return name, nil
}

// ParseURL reads an address as people type it. The first scheme is the default.
// Its errors never quote the address, which may hold a password.
func ParseURL(raw string, schemes ...string) (*url.URL, error) {
	if addr, err := netip.ParseAddr(raw); err == nil && addr.Is6() {
		raw = "[" + strings.Replace(raw, "%", "%25", 1) + "]"
	}
	if !urlScheme.MatchString(raw) {
		raw = schemes[0] + "://" + strings.TrimPrefix(raw, "//")
	}
	address, err := url.Parse(raw)
	if err != nil {
		return nil, errors.New("is not a valid address; check the host and port, and percent-encode special characters")
	}
	if !slices.Contains(schemes, address.Scheme) && !slices.Contains(schemes, anyScheme) {
		return nil, errors.New("must start with " + strings.Join(schemes, ":// or ") + "://, or with the host")
	}
	return address, NormalizeURL(address)
}

// NormalizeURL validates the host and port, and removes what makes no difference to a request.
func NormalizeURL(address *url.URL) error {
	host, err := cleanHost(address.Hostname())
	if err != nil {
		return err
	}
	port := address.Port()
	if port != "" {
		n, err := strconv.ParseUint(port, 10, 16)
		valid := err == nil && n > 0
		if !valid {
			return errors.New("must have a port between 1 and 65535")
		}
		port = strconv.FormatUint(n, 10)
	}
	if port == defaultPorts[address.Scheme] {
		port = ""
	}
	address.Host = strings.TrimSuffix(net.JoinHostPort(host, port), ":")
	address.Fragment = ""
	address.RawFragment = ""
	address.RawQuery = escapeQuery(address.RawQuery)
	if address.Path == "/" && address.RawQuery == "" {
		address.Path = ""
	}
	return nil
}

// escapeQuery encodes only what may not appear in a request line.
func escapeQuery(query string) string {
	var b strings.Builder
	for i := range len(query) {
		if c := query[i]; c <= ' ' || c >= 0x7f {
			b.WriteString(url.PathEscape(query[i : i+1]))
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// extractLogin moves credentials out of u, where they would be shown.
func extractLogin(address *url.URL, username, password *string) {
	if address.User == nil {
		return
	}
	*username = address.User.Username()
	if pasted, ok := address.User.Password(); ok {
		*password = pasted
	}
	address.User = nil
}

// normalizeURLTarget normalizes a target that is a URL.
func normalizeURLTarget(s *Settings, bad *fault.Fields, username, password *string, schemes ...string) {
	address, err := ParseURL(s.Target, schemes...)
	if err != nil {
		bad.Add("target", "%s", err)
		return
	}
	extractLogin(address, username, password)
	s.Target = address.String()
	validateText(bad, "target", s.Target, maxTargetBytes)
}

// normalizeHostTarget normalizes a target to its host, and returns the address as it was typed.
func normalizeHostTarget(s *Settings, bad *fault.Fields, schemes ...string) *url.URL {
	address, err := ParseURL(s.Target, schemes...)
	if err != nil {
		bad.Add("target", "%s", err)
		return &url.URL{}
	}
	s.Target = address.Hostname()
	return address
}

// normalizeAddressTarget normalizes a target to "host:port". Without a default, the port is required.
func normalizeAddressTarget(s *Settings, bad *fault.Fields, defaultPort string, schemes ...string) *url.URL {
	address := normalizeHostTarget(s, bad, schemes...)
	if address.Host == "" {
		return address
	}
	port := cmp.Or(PortOf(address), defaultPort)
	if port == "" {
		bad.Add("target", "must have a port, as in example.com:443")
	} else {
		s.Target = net.JoinHostPort(s.Target, port)
	}
	return address
}

// PortOf is the URL's port, or the default port of its scheme.
func PortOf(u *url.URL) string { return cmp.Or(u.Port(), defaultPorts[u.Scheme]) }

// HostOf is the host of a normalized URL, "host:port" or bare host.
func HostOf(target string) string {
	if _, rest, ok := strings.Cut(target, "://"); ok {
		target = rest
	}
	if end := strings.IndexAny(target, "/?"); end >= 0 {
		target = target[:end]
	}
	if host, _, err := net.SplitHostPort(target); err == nil {
		return host
	}
	return strings.Trim(target, "[]")
}

func normalizeOptionalHost(bad *fault.Fields, name string, value *string) {
	valid := normalizeLine(bad, name, value, maxLineBytes)
	if !valid || *value == "" {
		return
	}
	if host, err := cleanHost(*value); err != nil {
		bad.Add(name, "must be a host name")
	} else {
		*value = host
	}
}
