package probe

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

// lapsedStatuses mean that the domain is out of the DNS (RFC 8056).
var lapsedStatuses = []string{"client hold", "server hold", "redemption period", "pending delete"}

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
	check:                  checkDomain,
	indirect:               func(*Settings) bool { return true },
}

func normalizeDomain(s *Settings, bad *fault.Fields) {
	o := s.Domain
	if hostTarget(s, bad, anyScheme).Host != "" {
		if domain := registeredDomain(strings.TrimSuffix(s.Target, ".")); domain == "" {
			bad.Add("target", "must be a domain such as example.com")
		} else {
			s.Target = domain
		}
	}
	number(bad, "domain.min_days", &o.MinDays, 0, 0, maxMinDays)
	if line(bad, "domain.rdap_server", &o.RDAPServer, maxLineBytes) && o.RDAPServer != "" {
		u, err := parseURL(o.RDAPServer, "https", "http")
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

func checkDomain(r *run) error {
	o := orZero(r.Settings.Domain)
	name := r.Settings.Target
	known, err := r.lookUpDomain(o.RDAPServer, name)
	if err != nil {
		return err
	}
	r.result.DomainExpiresAt = known.expires
	switch {
	case known.missing:
		return failf("The domain %s is not registered", name)
	case known.lapsed != "":
		return failf("The registry has the domain in the state %q", known.lapsed)
	case known.expires.IsZero():
		r.degrade("The domain is registered, but its registry publishes no expiry date")
		return nil
	}
	return r.judgeExpiry("The domain", known.expires, o.MinDays)
}
