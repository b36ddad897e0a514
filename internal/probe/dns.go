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

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe/checkerr"
)

const (
	dnsAttempts = 3
	// ednsSize avoids fragmentation on nearly every path.
	ednsSize = 1232
)

func checkDNS(r *run) error {
	o := r.Settings.DNS
	name := r.Settings.Target
	if o.Resolver == "" && r.Reach == netguard.Public && !isPublicName(name) {
		return checkerr.Failf("Not allowed: %s is not a public name, so this workspace must choose a resolver for it", name)
	}
	if reverse, err := dns.ReverseAddr(name); err == nil {
		name = reverse
	}
	query := new(dns.Msg).SetQuestion(dns.Fqdn(name), dns.StringToType[o.RecordType]).SetEdns0(ednsSize, false)
	answer, err := r.queryDNS(query)
	if err != nil {
		return err
	}
	var lines []string
	for _, record := range answer.Answer {
		lines = append(lines, record.String())
	}
	r.result.Evidence = strings.Join(lines, "\n")
	code := dns.RcodeToString[answer.Rcode]
	if code != o.ResponseCode {
		if answer.Rcode == dns.RcodeNameError {
			return checkerr.Failf("The name %s does not exist (NXDOMAIN)", r.Settings.Target)
		}
		return checkerr.Failf("The resolver responded %s, expected %s", cmp.Or(code, "with an unknown code"), o.ResponseCode)
	}
	if answer.Rcode != dns.RcodeSuccess {
		return nil
	}
	return r.assertRecords(recordValues(answer, query.Question[0].Qtype))
}

// isPublicName keeps other workspaces from reading the operator's internal zones through its resolver.
func isPublicName(name string) bool {
	if addr, err := netip.ParseAddr(name); err == nil {
		return netguard.Permits(netguard.Public, addr)
	}
	suffix, icann := publicsuffix.PublicSuffix(name)
	return (icann || strings.Contains(suffix, ".")) && !strings.HasSuffix(name, ".arpa")
}

func (r *run) assertRecords(values []string) error {
	o := r.Settings.DNS
	if len(values) == 0 {
		return checkerr.Failf("%s has no %s record", r.Settings.Target, o.RecordType)
	}
	for _, want := range o.Expected {
		if !slices.ContainsFunc(values, func(got string) bool { return recordMatches(o.RecordType, got, want) }) {
			return checkerr.Failf("No %s record is %s; the answer is %s", o.RecordType, r.quote(want), r.quote(strings.Join(values, ", ")))
		}
	}
	for _, got := range values {
		if o.Exact && !slices.ContainsFunc(o.Expected, func(want string) bool { return recordMatches(o.RecordType, got, want) }) {
			return checkerr.Failf("The answer has an unexpected %s record: %s", o.RecordType, r.quote(got))
		}
	}
	return r.assertResponse([]byte(strings.Join(values, "\n")))
}

// queryDNS tries again after a lost packet or a SERVFAIL, as every stub resolver does.
func (r *run) queryDNS(query *dns.Msg) (answer *dns.Msg, err error) {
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
		if ended(r.ctx) || !shouldRetryDNS(o, answer, err) {
			break
		}
	}
	if _, malformed := errors.AsType[*dns.Error](err); malformed {
		err = checkerr.Failf("The resolver's response is not valid DNS")
	}
	return answer, err
}

func shouldRetryDNS(options *checkspec.DNS, answer *dns.Msg, err error) bool {
	if err != nil {
		// Without a chosen resolver, the next attempt goes to the next name server.
		return options.Resolver == "" || isTimeout(err)
	}
	return answer.Rcode == dns.RcodeServerFailure && options.ResponseCode != "SERVFAIL"
}

func (r *run) exchange(query *dns.Msg, transport string, attempt int, wait time.Duration) (*dns.Msg, error) {
	o := r.Settings.DNS
	conn, err := r.dialResolver(strings.Replace(transport, "tls", "tcp", 1), attempt)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(r.deadlineAfter(wait))
	defer r.watch(conn)()
	wire := &dns.Conn{Conn: conn, UDPSize: dns.DefaultMsgSize}
	if transport == "tls" {
		wire.Conn, err = r.handshake(conn, o.TLS, checkspec.HostOf(o.Resolver), true)
		if err != nil {
			return nil, err
		}
	}
	r.activity = "waiting for the resolver"
	defer addSince(&r.result.FirstByte, time.Now())
	if err := wire.WriteMsg(query); err != nil {
		return nil, err
	}
	for {
		answer, err := wire.ReadMsg()
		if err != nil {
			return answer, err // A truncated message comes with an error, and the caller retries it over TCP.
		}
		if answer.Id == query.Id && answer.Response {
			return answer, nil
		}
	}
}

func (r *run) dialResolver(network string, attempt int) (net.Conn, error) {
	o := r.Settings.DNS
	if o.Resolver == "" {
		r.activity = "connecting to the resolver"
		return r.prober.guard.DialNameServer(r.ctx, network, attempt)
	}
	if _, _, err := net.SplitHostPort(o.Resolver); err == nil {
		return r.connect(network, o.Resolver)
	}
	return r.connect(network, net.JoinHostPort(o.Resolver, o.DefaultPort()))
}
