package checkspec

import (
	"cmp"
	"net/netip"
	"strings"

	"stillup/internal/lib/fault"
)

// DNS holds the options of a dns check.
type DNS struct {
	RecordType   string     `json:"record_type,omitempty" label:"Record type" doc:"The type of record to query. For PTR, the target may be an IP address." enum:"A,AAAA,CNAME,MX,NS,TXT,SRV,CAA,SOA,PTR"`
	Expected     []string   `json:"expected,omitempty" label:"Expected values" doc:"The answer must contain all of these values, in any order." widget:"textarea" placeholder:"192.0.2.1"`
	Exact        bool       `json:"exact,omitempty" label:"No other values" doc:"The check also fails if the answer contains any other value."`
	Resolver     string     `json:"resolver,omitempty" label:"Resolver" doc:"The DNS server to query. If it is empty, the location's own resolver is used." placeholder:"1.1.1.1"`
	Transport    string     `json:"transport,omitempty" label:"Transport" doc:"The protocol that is used to reach the resolver." enum:"udp,tcp,tls" advanced:"true"`
	ResponseCode string     `json:"response_code,omitempty" label:"Response code" doc:"The DNS response code that counts as up." enum:"NOERROR,NXDOMAIN,REFUSED,SERVFAIL" advanced:"true"`
	TLS          *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"A custom CA and a server name for DNS over TLS." advanced:"true"`
}

var dnsType = Type{
	Name:              "dns",
	Label:             "DNS record",
	Doc:               "Queries a DNS record and compares it with the expected values.",
	TargetLabel:       "Name",
	TargetPlaceholder: "example.com",
	Sources:           []string{SourceBody, SourceDuration},
	normalize:         normalizeDNS,
	host:              func(s *Settings) string { return HostOf(cmp.Or(orZero(s.DNS).Resolver, s.Target)) },
	indirect:          func(*Settings) bool { return true },
}

func normalizeDNS(s *Settings, bad *fault.Fields) {
	options := s.DNS
	normalizeHostTarget(s, bad, anyScheme)
	s.Target = strings.TrimSuffix(s.Target, ".")
	normalizeChoice(bad, "dns.record_type", &options.RecordType, "A", "AAAA", "CNAME", "MX", "NS", "TXT", "SRV", "CAA", "SOA", "PTR")
	normalizeChoice(bad, "dns.transport", &options.Transport, "udp", "tcp", "tls")
	normalizeChoice(bad, "dns.response_code", &options.ResponseCode, "NOERROR", "NXDOMAIN", "REFUSED", "SERVFAIL")
	normalizeTLS(bad, "dns.tls", &options.TLS)
	if _, err := netip.ParseAddr(s.Target); err == nil && options.RecordType != "PTR" {
		bad.Add("target", "must be a name, unless the record type is PTR")
	}
	normalizeSet(bad, "dns.expected", &options.Expected,
		func(value string) (string, error) { return NormalizeRecord(options.RecordType, value) })
	if len(options.Expected) > 0 && options.ResponseCode != "NOERROR" {
		bad.Add("dns.expected", "must be empty when the response code is %s", options.ResponseCode)
	}
	options.Exact = options.Exact && len(options.Expected) > 0
	options.normalizeResolver(bad)
}

func (o *DNS) normalizeResolver(bad *fault.Fields) {
	if !normalizeLine(bad, "dns.resolver", &o.Resolver, maxLineBytes) {
		return
	}
	if o.Resolver == "" {
		if o.Transport == "tls" {
			bad.Add("dns.resolver", "is required for DNS over TLS")
		}
		return
	}
	address, err := ParseURL(o.Resolver, "dns")
	if err != nil {
		bad.Add("dns.resolver", "must be a host or IP address, with an optional port")
		return
	}
	o.Resolver = address.Host
	if address.Port() == o.DefaultPort() || address.Port() == "" {
		o.Resolver = address.Hostname()
	}
}

// DefaultPort is the resolver's port if the options name none.
func (o *DNS) DefaultPort() string {
	if o.Transport == "tls" {
		return "853"
	}
	return "53"
}
