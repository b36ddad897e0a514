package checkspec

import (
	"net/netip"
	"strings"

	"golang.org/x/net/publicsuffix"

	"stillup/internal/lib/fault"
)

// Domain holds the options of a domain check.
type Domain struct {
	MinDays    int    `json:"min_days,omitempty" label:"Down with fewer days left" doc:"Fail this many days before the registration expires."`
	RDAPServer string `json:"rdap_server,omitempty" label:"RDAP server" doc:"For a registry that IANA does not list." placeholder:"https://rdap.example.net" advanced:"true"`
}

var domainType = Type{
	Name:                   "domain",
	Label:                  "Domain expiry",
	Doc:                    "Asks the registry, by RDAP, when a domain expires.",
	TargetLabel:            "Domain",
	TargetPlaceholder:      "example.com",
	Sources:                durationSource,
	DefaultIntervalSeconds: 6 * 3600,
	MinIntervalSeconds:     60,
	normalize:              normalizeDomain,
	indirect:               func(*Settings) bool { return true },
}

func normalizeDomain(s *Settings, bad *fault.Fields) {
	o := s.Domain
	if normalizeHostTarget(s, bad, anyScheme).Host != "" {
		if domain := registeredDomain(strings.TrimSuffix(s.Target, ".")); domain == "" {
			bad.Add("target", "must be a domain such as example.com")
		} else {
			s.Target = domain
		}
	}
	normalizeNumber(bad, "domain.min_days", &o.MinDays, 0, 0, maxMinDays)
	if normalizeLine(bad, "domain.rdap_server", &o.RDAPServer, maxLineBytes) && o.RDAPServer != "" {
		u, err := ParseURL(o.RDAPServer, "https", "http")
		if err != nil || u.User != nil || u.RawQuery != "" {
			bad.Add("domain.rdap_server", "must be a URL without a login or a query")
		} else {
			o.RDAPServer = strings.TrimRight(u.String(), "/")
		}
	}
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
