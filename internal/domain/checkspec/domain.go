package checkspec

import (
	"net/netip"
	"strings"

	"golang.org/x/net/publicsuffix"

	"stillup/internal/lib/fault"
)

// Domain holds the options of a domain check.
type Domain struct {
	MinDays    int    `json:"min_days,omitempty" label:"Minimum days before expiry" doc:"The check fails when the registration expires in fewer days than this."`
	RDAPServer string `json:"rdap_server,omitempty" label:"RDAP server" doc:"Set this only if IANA does not list the domain's registry." placeholder:"https://rdap.example.net" advanced:"true"`
}

var domainType = Type{
	Name:                   "domain",
	Label:                  "Domain expiry",
	Doc:                    "Looks up a domain's expiry date at its registry over RDAP.",
	TargetLabel:            "Domain",
	TargetPlaceholder:      "example.com",
	Sources:                durationSource,
	DefaultIntervalSeconds: 6 * 3600,
	MinIntervalSeconds:     60,
	normalize:              normalizeDomain,
	indirect:               func(*Settings) bool { return true },
}

func normalizeDomain(s *Settings, bad *fault.Fields) {
	options := s.Domain
	typed := normalizeHostTarget(s, bad, anyScheme)
	if typed.Host != "" {
		domain := registeredDomain(strings.TrimSuffix(s.Target, "."))
		if domain == "" {
			bad.Add("target", "must be a domain such as example.com")
		} else {
			s.Target = domain
		}
	}
	normalizeNumber(bad, "domain.min_days", &options.MinDays, 0, 0, maxMinDays)
	valid := normalizeLine(bad, "domain.rdap_server", &options.RDAPServer, maxLineBytes)
	if !valid || options.RDAPServer == "" {
		return
	}
	server, err := ParseURL(options.RDAPServer, "https", "http")
	usable := err == nil && server.User == nil && server.RawQuery == ""
	if !usable {
		bad.Add("domain.rdap_server", "must be a URL without a login or a query")
		return
	}
	options.RDAPServer = strings.TrimRight(server.String(), "/")
}

// registeredDomain is the part of a name that a registry knows: for a.github.io, github.io.
func registeredDomain(name string) string {
	if _, err := netip.ParseAddr(name); err == nil {
		return ""
	}
	suffix, icann := publicsuffix.PublicSuffix(name)
	for !icann && strings.Contains(suffix, ".") {
		_, parent, _ := strings.Cut(suffix, ".")
		suffix, icann = publicsuffix.PublicSuffix(parent)
	}
	rest, ok := strings.CutSuffix(name, "."+suffix)
	if !ok {
		return ""
	}
	return name[strings.LastIndex(rest, ".")+1:]
}
