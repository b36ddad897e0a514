// Package dnsserver runs a DNS server on loopback for tests.
package dnsserver

import (
	"crypto/tls"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/dns"
)

// Server answers from a list of records, over UDP and TCP on one port.
type Server struct {
	Addr string

	t         testing.TB
	mu        sync.Mutex
	records   []dns.RR
	failures  map[uint16]int
	questions int
}

// Start serves records, written as in a zone file, until the test ends.
func Start(t testing.TB, records ...string) *Server {
	t.Helper()
	s := &Server{t: t, failures: map[uint16]int{}}
	s.Set(records...)
	for attempt := 0; ; attempt++ {
		tcp, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		s.Addr = tcp.Addr().String()
		udp, err := net.ListenPacket("udp", s.Addr)
		if err == nil {
			s.serve(&dns.Server{Listener: tcp})
			s.serve(&dns.Server{PacketConn: udp})
			return s
		}
		tcp.Close()
		if attempt == 10 {
			t.Fatal(err)
		}
	}
}

// ServeTLS also serves DNS over TLS, at the address it returns.
func (s *Server) ServeTLS(config *tls.Config) string {
	listener, err := tls.Listen("tcp", "127.0.0.1:0", config)
	if err != nil {
		s.t.Fatal(err)
	}
	s.serve(&dns.Server{Listener: listener})
	return listener.Addr().String()
}

func (s *Server) serve(server *dns.Server) {
	started := make(chan struct{})
	server.Handler = dns.HandlerFunc(s.answer)
	server.NotifyStartedFunc = func() { close(started) }
	go func() { _ = server.ActivateAndServe() }()
	<-started
	s.t.Cleanup(func() { _ = server.Shutdown() })
}

// Set replaces the records.
func (s *Server) Set(records ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.records = nil
	for _, text := range records {
		record, err := dns.NewRR(text)
		if err != nil {
			s.t.Fatal(err)
		}
		s.records = append(s.records, record)
	}
}

// Fail answers the next count questions for a record type with SERVFAIL.
func (s *Server) Fail(recordType uint16, count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures[recordType] = count
}

// Questions counts the questions so far.
func (s *Server) Questions() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.questions
}

func (s *Server) answer(w dns.ResponseWriter, query *dns.Msg) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.questions++
	question := query.Question[0]
	response := new(dns.Msg).SetRcode(query, dns.RcodeNameError)
	response.RecursionAvailable = true
	if s.failures[question.Qtype] > 0 {
		s.failures[question.Qtype]--
		response.Rcode = dns.RcodeServerFailure
	} else {
		s.find(response, question.Name, question.Qtype)
	}
	if _, udp := w.LocalAddr().(*net.UDPAddr); udp {
		response.Truncate(dns.MinMsgSize)
	}
	_ = w.WriteMsg(response)
}

func (s *Server) find(response *dns.Msg, name string, recordType uint16) {
	for _, record := range s.records {
		if !strings.EqualFold(record.Header().Name, name) {
			continue
		}
		response.Rcode = dns.RcodeSuccess
		if record.Header().Rrtype == recordType {
			response.Answer = append(response.Answer, record)
		} else if alias, ok := record.(*dns.CNAME); ok {
			response.Answer = append(response.Answer, alias)
			s.find(response, alias.Target, recordType)
		}
	}
}
