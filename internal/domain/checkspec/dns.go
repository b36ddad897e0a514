package checkspec

import (
	"cmp"
	"net/netip"
	"strings"

	"stillup/internal/lib/fault"
)

// DNS holds the options of a dns check.
type DNS struct {
	RecordType   string     `json:"record_type,omitempty" label:"Record type" doc:"The kind of record to ask for; for PTR the target may be an IP address." enum:"A,AAAA,CNAME,MX,NS,TXT,SRV,CAA,SOA,PTR"`
	Expected     []string   `json:"expected,omitempty" label:"Expected values" doc:"Values that must all be in the answer, in any order." widget:"textarea" placeholder:"192.0.2.1"`
	Exact        bool       `json:"exact,omitempty" label:"No other values" doc:"Also fail when the answer has a value that is not expected."`
	Resolver     string     `json:"resolver,omitempty" label:"Resolver" doc:"The DNS server to ask; the default is the location's own." placeholder:"1.1.1.1"`
	Transport    string     `json:"transport,omitempty" label:"Transport" doc:"How to reach the resolver." enum:"udp,tcp,tls" advanced:"true"`
	ResponseCode string     `json:"response_code,omitempty" label:"Response code" doc:"The code that counts as up." enum:"NOERROR,NXDOMAIN,REFUSED,SERVFAIL" advanced:"true"`
	TLS          *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Own CA and server name of the resolver." advanced:"true"`
}

var dnsType = Type{
	Name:              "dns",
	Label:             "DNS record",
	Doc:               "Asks a resolver for a record and compares the answer.",
	TargetLabel:       "Name",
	TargetPlaceholder: "example.com",
	Sources:           []string{SourceBody, SourceDuration},
	normalize:         normalizeDNS,
	host:              func(s *Settings) string { return HostOf(cmp.Or(orZero(s.DNS).Resolver, s.Target)) },
	indirect:          func(*Settings) bool { return true },
}

func normalizeDNS(s *Settings, bad *fault.Fields) {
	o := s.DNS
	normalizeHostTarget(s, bad, anyScheme)
	s.Target = strings.TrimSuffix(s.Target, ".")
	normalizeChoice(bad, "dns.record_type", &o.RecordType, "A", "AAAA", "CNAME", "MX", "NS", "TXT", "SRV", "CAA", "SOA", "PTR")
	normalizeChoice(bad, "dns.transport", &o.Transport, "udp", "tcp", "tls")
	normalizeChoice(bad, "dns.response_code", &o.ResponseCode, "NOERROR", "NXDOMAIN", "REFUSED", "SERVFAIL")
	normalizeTLS(bad, "dns.tls", &o.TLS)
	if _, err := netip.ParseAddr(s.Target); err == nil && o.RecordType != "PTR" {
		bad.Add("target", "must be a name, unless the record type is PTR")
	}
	normalizeSet(bad, "dns.expected", &o.Expected, func(value string) (string, error) { return NormalizeRecord(o.RecordType, value) })
	if len(o.Expected) > 0 && o.ResponseCode != "NOERROR" {
		bad.Add("dns.expected", "must be empty when the response code is %s", o.ResponseCode)
	}
	o.Exact = o.Exact && len(o.Expected) > 0
	if normalizeLine(bad, "dns.resolver", &o.Resolver, maxLineBytes) && o.Resolver != "" {
		if u, err := ParseURL(o.Resolver, "dns"); err != nil {
			bad.Add("dns.resolver", "must be a host or IP address, with an optional port")
		} else if o.Resolver = u.Host; u.Port() == o.DefaultPort() || u.Port() == "" {
			o.Resolver = u.Hostname()
		}
	} else if o.Transport == "tls" {
		bad.Add("dns.resolver", "is required for DNS over TLS")
	}
}

func (o *DNS) DefaultPort() string {
	if o.Transport == "tls" {
		return "853"
	}
	return "53"
}
