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
	options := r.Settings.DNS
	name := r.Settings.Target
	if options.Resolver == "" && r.Reach == netguard.Public && !isPublicName(name) {
		return checkerr.Failf("Not allowed: %s is not a public name, so this workspace must choose a resolver for it", name)
	}
	if reverse, err := dns.ReverseAddr(name); err == nil {
		name = reverse
	}
	query := new(dns.Msg).SetQuestion(dns.Fqdn(name), dns.StringToType[options.RecordType]).SetEdns0(ednsSize, false)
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
	if code != options.ResponseCode {
		if answer.Rcode == dns.RcodeNameError {
			return checkerr.Failf("The name %s does not exist (NXDOMAIN)", r.Settings.Target)
		}
		return checkerr.Failf("The resolver responded %s, expected %s", cmp.Or(code, "with an unknown code"), options.ResponseCode)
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
	options := r.Settings.DNS
	if len(values) == 0 {
		return checkerr.Failf("%s has no %s record", r.Settings.Target, options.RecordType)
	}
	for _, want := range options.Expected {
		if !slices.ContainsFunc(values, func(got string) bool { return recordMatches(options.RecordType, got, want) }) {
			return checkerr.Failf("No %s record is %s; the answer is %s", options.RecordType, r.quote(want), r.quote(strings.Join(values, ", ")))
		}
	}
	for _, got := range values {
		if options.Exact && !slices.ContainsFunc(options.Expected,
			func(want string) bool { return recordMatches(options.RecordType, got, want) }) {
			return checkerr.Failf("The answer has an unexpected %s record: %s", options.RecordType, r.quote(got))
		}
	}
	return r.assertResponse([]byte(strings.Join(values, "\n")))
}

// queryDNS tries again after a lost packet or a SERVFAIL, as every stub resolver does.
func (r *run) queryDNS(query *dns.Msg) (answer *dns.Msg, err error) {
	options := r.Settings.DNS
	for attempt := range dnsAttempts {
		wait := time.Until(r.deadline)
		if options.Transport == "udp" {
			wait /= time.Duration(dnsAttempts - attempt)
		}
		answer, err = r.exchange(query, options.Transport, attempt, wait)
		if options.Transport == "udp" && answer != nil && answer.Truncated {
			answer, err = r.exchange(query, "tcp", attempt, time.Until(r.deadline))
		}
		if ended(r.ctx) || !shouldRetryDNS(options, answer, err) {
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
	options := r.Settings.DNS
	conn, err := r.dialResolver(strings.Replace(transport, "tls", "tcp", 1), attempt)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(r.deadlineAfter(wait))
	defer r.watch(conn)()
	wire := &dns.Conn{Conn: conn, UDPSize: dns.DefaultMsgSize}
	if transport == "tls" {
		wire.Conn, err = r.handshake(conn, options.TLS, checkspec.HostOf(options.Resolver), true)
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
	options := r.Settings.DNS
	if options.Resolver == "" {
		r.activity = "connecting to the resolver"
		return r.prober.guard.DialNameServer(r.ctx, network, attempt)
	}
	if _, _, err := net.SplitHostPort(options.Resolver); err == nil {
		return r.connect(network, options.Resolver)
	}
	return r.connect(network, net.JoinHostPort(options.Resolver, options.DefaultPort()))
}
