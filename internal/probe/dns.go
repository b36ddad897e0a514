package probe

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/net/publicsuffix"

	"stillup/internal/lib/fault"
	"stillup/internal/netguard"
)

const (
	dnsAttempts = 3
	// ednsSize avoids fragmentation on nearly every path.
	ednsSize = 1232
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
	check:             checkDNS,
	host:              func(s *Settings) string { return hostOf(cmp.Or(orZero(s.DNS).Resolver, s.Target)) },
	indirect:          func(*Settings) bool { return true },
}

func normalizeDNS(s *Settings, bad *fault.Fields) {
	o := s.DNS
	hostTarget(s, bad, anyScheme)
	s.Target = strings.TrimSuffix(s.Target, ".")
	choice(bad, "dns.record_type", &o.RecordType, "A", "AAAA", "CNAME", "MX", "NS", "TXT", "SRV", "CAA", "SOA", "PTR")
	choice(bad, "dns.transport", &o.Transport, "udp", "tcp", "tls")
	choice(bad, "dns.response_code", &o.ResponseCode, "NOERROR", "NXDOMAIN", "REFUSED", "SERVFAIL")
	normalizeTLS(bad, "dns.tls", &o.TLS)
	if _, err := netip.ParseAddr(s.Target); err == nil && o.RecordType != "PTR" {
		bad.Add("target", "must be a name, unless the record type is PTR")
	}
	set(bad, "dns.expected", &o.Expected, func(value string) (string, error) { return cleanRecord(o.RecordType, value) })
	if len(o.Expected) > 0 && o.ResponseCode != "NOERROR" {
		bad.Add("dns.expected", "must be empty when the response code is %s", o.ResponseCode)
	}
	o.Exact = o.Exact && len(o.Expected) > 0
	if line(bad, "dns.resolver", &o.Resolver, maxLineBytes) && o.Resolver != "" {
		if u, err := parseURL(o.Resolver, "dns"); err != nil {
			bad.Add("dns.resolver", "must be a host or IP address, with an optional port")
		} else if o.Resolver = u.Host; u.Port() == o.usualPort() || u.Port() == "" {
			o.Resolver = u.Hostname()
		}
	} else if o.Transport == "tls" {
		bad.Add("dns.resolver", "is required for DNS over TLS")
	}
}

func (o *DNS) usualPort() string {
	if o.Transport == "tls" {
		return "853"
	}
	return "53"
}

func checkDNS(r *run) error {
	o := r.Settings.DNS
	name := r.Settings.Target
	if o.Resolver == "" && r.Reach == netguard.Public && !isPublicName(name) {
		return failf("Not allowed: %s is not a public name, so this workspace must choose a resolver for it", name)
	}
	if reverse, err := dns.ReverseAddr(name); err == nil {
		name = reverse
	}
	query := new(dns.Msg).SetQuestion(dns.Fqdn(name), dns.StringToType[o.RecordType]).SetEdns0(ednsSize, false)
	answer, err := r.askDNS(query)
	if err != nil {
		return err
	}
	var lines []string
	for _, record := range answer.Answer {
		lines = append(lines, record.String())
	}
	r.result.Evidence = strings.Join(lines, "\n")
	if code := dns.RcodeToString[answer.Rcode]; code != o.ResponseCode {
		if answer.Rcode == dns.RcodeNameError {
			return failf("The name %s does not exist (NXDOMAIN)", r.Settings.Target)
		}
		return failf("The resolver answered %s, expected %s", cmp.Or(code, "with an unknown code"), o.ResponseCode)
	}
	if answer.Rcode != dns.RcodeSuccess {
		return nil
	}
	return r.judgeRecords(recordValues(answer, query.Question[0].Qtype))
}

// isPublicName keeps strangers from reading the operator's internal zones through its resolver.
func isPublicName(name string) bool {
	if addr, err := netip.ParseAddr(name); err == nil {
		return netguard.Permits(netguard.Public, addr)
	}
	suffix, icann := publicsuffix.PublicSuffix(name)
	return (icann || strings.Contains(suffix, ".")) && !strings.HasSuffix(name, ".arpa")
}

func (r *run) judgeRecords(values []string) error {
	o := r.Settings.DNS
	if len(values) == 0 {
		return failf("%s has no %s record", r.Settings.Target, o.RecordType)
	}
	for _, want := range o.Expected {
		if !slices.ContainsFunc(values, func(got string) bool { return recordMatches(o.RecordType, got, want) }) {
			return failf("No %s record is %s; the answer is %s", o.RecordType, r.quote(want), r.quote(strings.Join(values, ", ")))
		}
	}
	for _, got := range values {
		if o.Exact && !slices.ContainsFunc(o.Expected, func(want string) bool { return recordMatches(o.RecordType, got, want) }) {
			return failf("The answer has an unexpected %s record: %s", o.RecordType, r.quote(got))
		}
	}
	return r.assertReply([]byte(strings.Join(values, "\n")))
}

// askDNS tries again after a lost packet or a SERVFAIL, as every stub resolver does.
func (r *run) askDNS(query *dns.Msg) (answer *dns.Msg, err error) {
	o := r.Settings.DNS
	for attempt := range dnsAttempts {
		wait := time.Until(r.deadline)
		if o.Transport == "udp" {
			wait /= time.Duration(dnsAttempts - attempt)
		}
		answer, err = r.exchange(query, o.Transport, attempt, wait)
		if o.Transport == "udp" && answer != nil && answer.Truncated {
			answer, err = r.exchange(query, "tcp", attempt, time.Until(r.deadline))
		}
		settled := err == nil && (answer.Rcode != dns.RcodeServerFailure || o.ResponseCode == "SERVFAIL")
		if settled || ended(r.ctx) || err != nil && o.Resolver != "" && !isTimeout(err) {
			break
		}
	}
	if _, garbled := errors.AsType[*dns.Error](err); garbled {
		err = failf("The resolver's answer is not valid DNS")
	}
	return answer, err
}

func (r *run) exchange(query *dns.Msg, transport string, attempt int, wait time.Duration) (*dns.Msg, error) {
	o := r.Settings.DNS
	conn, err := r.dialResolver(strings.Replace(transport, "tls", "tcp", 1), attempt)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(r.within(wait))
	defer r.watch(conn)()
	wire := &dns.Conn{Conn: conn, UDPSize: dns.DefaultMsgSize}
	if transport == "tls" {
		wire.Conn, err = r.handshake(conn, o.TLS, hostOf(o.Resolver), true)
		if err != nil {
			return nil, err
		}
	}
	r.doing = "waiting for the resolver"
	defer addSince(&r.result.FirstByte, time.Now())
	if err := wire.WriteMsg(query); err != nil {
		return nil, err
	}
	for {
		if answer, err := wire.ReadMsg(); err != nil || answer.Id == query.Id && answer.Response {
			return answer, err
		}
	}
}

func (r *run) dialResolver(network string, attempt int) (net.Conn, error) {
	o := r.Settings.DNS
	if o.Resolver == "" {
		r.doing = "connecting to the resolver"
		return r.prober.guard.DialNameServer(r.ctx, network, attempt)
	}
	if _, _, err := net.SplitHostPort(o.Resolver); err == nil {
		return r.connect(network, o.Resolver)
	}
	return r.connect(network, net.JoinHostPort(o.Resolver, o.usualPort()))
}
