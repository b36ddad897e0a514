package probe

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"

	"stillup/internal/testenv/certs"
)

func TestTCP(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	pong := func(conn net.Conn) {
		if line, _ := bufio.NewReader(conn).ReadString('\n'); line == "PING\r\n" {
			fmt.Fprint(conn, "PO")
			fmt.Fprint(conn, "NG\xff")
		}
	}
	config := ca.Issue(t, certs.Spec{}).ServerConfig()
	plain := serveTCP(t, pong)
	secured := serveTCP(t, func(conn net.Conn) { pong(tls.Server(conn, config)) })
	const settings = `{"type":"tcp","target":%q,"tcp":{"send":%q,"expect":%q,"encryption":%q,"tls":{"ca":%q}}}`
	h.up(settings, plain, "", "", "", "")
	h.up(settings, plain, `PING\r\n`, `PONG\xff`, "", "")
	h.up(settings, secured, `PING\r\n`, "PONG", "tls", ca.PEM())
	h.want(`does not contain "OK"`, settings, plain, `PING\r\n`, "OK", "", "")
	h.want("closed the connection", settings, plain, `HELLO\n`, "OK", "", "")
	h.want("Connection refused", settings, closedAddress(t), "", "", "", "")
}

func listenUDP(t *testing.T) net.PacketConn {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

// serveUDP answers the nth datagram, unless answer gives nil.
func serveUDP(t *testing.T, answer func(n int, datagram []byte) []byte) net.PacketConn {
	conn := listenUDP(t)
	go func() {
		buf := make([]byte, 1500)
		for n := 0; ; n++ {
			size, from, err := conn.ReadFrom(buf)
			if err != nil {
				return
			}
			if response := answer(n, buf[:size]); response != nil {
				_, _ = conn.WriteTo(response, from)
			}
		}
	}()
	return conn
}

func TestUDP(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	dropsFirst := serveUDP(t, func(n int, datagram []byte) []byte {
		if n == 0 {
			return nil
		}
		return datagram
	})
	silent := listenUDP(t)
	const settings = `{"type":"udp","target":%q,"timeout_seconds":%d,"udp":%s}`
	h.up(settings, dropsFirst.LocalAddr(), 10, `{"send":"ping","expect":"ping"}`)
	h.want("does not contain", settings, dropsFirst.LocalAddr(), 10, `{"send":"ping","expect":"pong"}`)
	h.want("Timed out", settings, silent.LocalAddr(), 1, `{}`)
	h.up(settings, silent.LocalAddr(), 10, `{"allow_silence":true}`)
	silent.Close()
	h.want("Connection refused", settings, silent.LocalAddr(), 10, `{"allow_silence":true}`)
}

func TestPingAnswersOrSaysWhatToGrant(t *testing.T) {
	permitted := false
	for _, network := range []string{"udp4", "ip4:icmp"} {
		if conn, err := icmp.ListenPacket(network, "127.0.0.1"); err == nil {
			permitted = conn.Close() == nil
		}
	}
	for _, host := range []string{"127.0.0.1", "::1"} {
		t.Run(host, func(t *testing.T) {
			res := newHarness(t).check(`{"type":"icmp","target":%q}`, host)
			explainsPermission := strings.Contains(res.Error, "ping_group_range")
			if res.OK != permitted || res.Inconclusive == permitted || explainsPermission == permitted || res.LossPercent != 0 {
				t.Errorf("%s, permitted %v: got %+v", host, permitted, res)
			}
		})
	}
}

// Loopback never loses a ping, so these travel in UDP to a peer that does.
func TestPingCountsLoss(t *testing.T) {
	t.Parallel()
	for answered, want := range map[int]string{0: "No ping was answered", 1: "Lost 3 of 4 pings", 2: ""} {
		t.Run(fmt.Sprintf("%d answered", answered), func(t *testing.T) {
			peer := serveUDP(t, func(n int, packet []byte) []byte {
				packet[0] = byte(ipv4.ICMPTypeEchoReply)
				if n >= answered {
					packet[len(packet)-1]++ // the response to someone else's ping
				}
				return packet
			})
			r, cancel := newHarness(t).start(t.Context(),
				Request{Settings: normalized(t, `{"type":"icmp","target":"::1","timeout_seconds":1,"icmp":{"count":4}}`)})
			r.finish(t.Context(), r.ping(listenUDP(t), peer.LocalAddr(), false))
			cancel()
			res := r.result
			rightVerdict := res.OK == (answered > 0) && res.Degraded == (answered == 1)
			if !rightVerdict || res.LossPercent != 100-25*answered || !strings.Contains(res.Error, want) {
				t.Errorf("%d answered: got %+v", answered, res)
			}
		})
	}
}

func TestPingMeasuresJitter(t *testing.T) {
	r := &run{Request: Request{Settings: normalized(t, `{"type":"icmp","target":"::1","icmp":{"max_jitter_ms":10}}`)}}
	const ms = time.Millisecond
	err := r.evaluatePings([]time.Duration{10 * ms, 30 * ms, 20 * ms})
	if err != nil || r.result.Duration != 20*ms || r.result.Jitter != 15*ms || !r.result.Degraded {
		t.Errorf("got %+v, %v", r.result, err)
	}
}

func TestStartTLSInEachProtocol(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	leaf := ca.Issue(t, certs.Spec{})
	upgrades := func(greeting, command, answer string) string {
		return serveTCP(t, func(conn net.Conn) {
			fmt.Fprint(conn, greeting)
			got := make([]byte, len(command))
			_, _ = io.ReadFull(conn, got)
			if string(got) == command {
				fmt.Fprint(conn, answer)
				silence(tls.Server(conn, leaf.ServerConfig()))
			}
		})
	}
	const settings = `{"type":"tls","target":%q,"tls":{"starttls":%q,"ca":%q}}`
	for dialect, address := range map[string]string{
		"none":     upgrades("", "", ""),
		"smtp":     serveSMTP(t, listen(t), leaf.ServerConfig()),
		"imap":     upgrades("* OK ready\r\n", "a STARTTLS\r\n", "* CAPABILITY IMAP4rev1\r\na OK go\r\n"),
		"pop3":     upgrades("+OK ready\r\n", "STLS\r\n", "+OK go\r\n"),
		"postgres": upgrades("", "\x00\x00\x00\x08\x04\xd2\x16\x2f", "S"),
	} {
		t.Run(dialect, func(t *testing.T) {
			h := h.forSubtest(t)
			wantExpiry(t, h.up(settings, address, dialect, ca.PEM()), leaf)
		})
	}
	h.want("refused to start TLS", settings, upgrades("+OK\r\n", "STLS\r\n", "-ERR no\r\n"), "pop3", "")
	h.want("does not offer TLS", settings, serveSMTP(t, listen(t), nil), "smtp", "")
}

func TestTLSChecksDates(t *testing.T) {
	h := newHarness(t)
	url := tlsSite(t, certs.NewCA(t).Issue(t, certs.Spec{NotAfter: inDays(10)}).ServerConfig(), respondWith(""))
	const settings = `{"type":"tls","target":%q,"tls":{"skip_verify":true,"min_days":%d}}`
	h.up(settings, url, 9)
	h.want("in less than 11 days", settings, url, 11)
	h.advance(11 * 24 * time.Hour)
	h.want("The certificate expired on", settings, url, 0)
}
