package probe

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"stillup/internal/probe/checkerr"
)

const (
	pingGap = 100 * time.Millisecond
	// lateReplyWait is how long the other replies may take once the first has arrived.
	lateReplyWait = time.Second
)

func checkICMP(r *run) error {
	route, err := r.resolve(r.ctx, "ip", r.Settings.Target)
	if err != nil {
		return err
	}
	for _, addr := range route.Addrs() {
		err = r.pingAddr(addr)
		if !isAny(err, syscall.ENETUNREACH, syscall.EADDRNOTAVAIL, syscall.EAFNOSUPPORT) {
			break
		}
	}
	return err
}

// pingAddr prefers the kind of socket that needs no privilege.
func (r *run) pingAddr(addr netip.Addr) error {
	unprivileged := "udp4"
	raw := "ip4:icmp"
	local := "0.0.0.0"
	if addr.Is6() {
		unprivileged = "udp6"
		raw = "ip6:ipv6-icmp"
		local = "::"
	}
	var to net.Addr = &net.UDPAddr{IP: addr.AsSlice(), Zone: addr.Zone()}
	conn, err := icmp.ListenPacket(unprivileged, local)
	if err != nil {
		to = &net.IPAddr{IP: addr.AsSlice(), Zone: addr.Zone()}
		conn, err = icmp.ListenPacket(raw, local)
	}
	if errors.Is(err, os.ErrPermission) {
		return checkerr.Inconclusivef("This location may not send pings. " +
			`Allow it with: sysctl -w net.ipv4.ping_group_range="0 2147483647", or grant it CAP_NET_RAW`)
	}
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(r.ctx, func() { conn.Close() })()
	return r.ping(conn, to, addr.Is6())
}

// pinger recognizes its own echo replies by their payload, because a raw socket receives everyone's.
type pinger struct {
	conn           net.PacketConn
	request, reply icmp.Type
	payload        []byte
	sent           []time.Time
	roundTrips     []time.Duration
	received       int
}

func (r *run) ping(conn net.PacketConn, to net.Addr, v6 bool) error {
	count := r.Settings.ICMP.Count
	state := pinger{
		conn:       conn,
		request:    ipv4.ICMPTypeEcho,
		reply:      ipv4.ICMPTypeEchoReply,
		payload:    []byte(rand.Text()),
		roundTrips: make([]time.Duration, count),
	}
	if v6 {
		state.request = ipv6.ICMPTypeEchoRequest
		state.reply = ipv6.ICMPTypeEchoReply
	}
	r.activity = "pinging"
	id := mathrand.IntN(1 << 16)
	gap := min(pingGap, r.Settings.Timeout()/2/time.Duration(count))
	for seq := range count {
		echo := icmp.Message{Type: state.request, Body: &icmp.Echo{ID: id, Seq: seq, Data: state.payload}}
		packet, _ := echo.Marshal(nil) // Marshaling an echo request cannot fail.
		state.sent = append(state.sent, time.Now())
		if _, err := conn.WriteTo(packet, to); err != nil {
			return err
		}
		state.collect(r.deadlineAfter(gap), count)
	}
	state.collect(r.deadline, 1)
	state.collect(r.deadlineAfter(lateReplyWait+slices.Max(state.roundTrips)), count)
	return r.evaluatePings(slices.DeleteFunc(state.roundTrips, func(trip time.Duration) bool { return trip == 0 }))
}

// collect reads replies until the deadline, or until enough have arrived in total.
func (p *pinger) collect(deadline time.Time, enough int) {
	_ = p.conn.SetReadDeadline(deadline)
	buf := make([]byte, 256)
	for p.received < enough {
		n, _, err := p.conn.ReadFrom(buf)
		if err != nil {
			return
		}
		message, err := icmp.ParseMessage(p.reply.Protocol(), buf[:n])
		if err != nil {
			continue
		}
		echo, isEcho := message.Body.(*icmp.Echo)
		ours := isEcho && message.Type == p.reply && bytes.Equal(echo.Data, p.payload) && echo.Seq < len(p.sent)
		if ours && p.roundTrips[echo.Seq] == 0 {
			p.roundTrips[echo.Seq] = max(time.Since(p.sent[echo.Seq]), 1)
			p.received++
		}
	}
}

func (r *run) evaluatePings(trips []time.Duration) error {
	options := r.Settings.ICMP
	res := &r.result
	lost := options.Count - len(trips)
	res.LossPercent = lost * 100 / options.Count
	if len(trips) == 0 {
		return checkerr.Failf("No ping was answered within %d s", r.Settings.TimeoutSeconds)
	}
	r.reached = true
	var total, variation time.Duration
	for i, trip := range trips {
		total += trip
		variation += (trip - trips[max(i-1, 0)]).Abs()
	}
	res.Duration = total / time.Duration(len(trips))
	res.Jitter = variation / time.Duration(max(len(trips)-1, 1))
	switch {
	case res.LossPercent > *options.MaxLossPercent:
		r.degrade("Lost %d of %d pings, over the limit of %d%%", lost, options.Count, *options.MaxLossPercent)
	case options.MaxJitterMS > 0 && res.Jitter > time.Duration(options.MaxJitterMS)*time.Millisecond:
		r.degrade("Jitter is %d ms, over the limit of %d ms", res.Jitter.Milliseconds(), options.MaxJitterMS)
	}
	return nil
}
