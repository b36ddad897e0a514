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
	// stragglerWait is how long the rest may take once one ping has come back.
	stragglerWait = time.Second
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
		return checkerr.Inconclusivef(`This location may not send pings. Allow it with: sysctl -w net.ipv4.ping_group_range="0 2147483647", or grant it CAP_NET_RAW`)
	}
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(r.ctx, func() { conn.Close() })()
	return r.ping(conn, to, addr.Is6())
}

// pinger knows its own replies by their payload: a raw socket sees everyone's.
type pinger struct {
	conn           net.PacketConn
	request, reply icmp.Type
	payload        []byte
	sent           []time.Time
	trips          []time.Duration
	answered       int
}

func (r *run) ping(conn net.PacketConn, to net.Addr, v6 bool) error {
	count := r.Settings.ICMP.Count
	p := pinger{
		conn:    conn,
		request: ipv4.ICMPTypeEcho,
		reply:   ipv4.ICMPTypeEchoReply,
		payload: []byte(rand.Text()),
		trips:   make([]time.Duration, count),
	}
	if v6 {
		p.request = ipv6.ICMPTypeEchoRequest
		p.reply = ipv6.ICMPTypeEchoReply
	}
	r.doing = "pinging"
	id := mathrand.IntN(1 << 16)
	gap := min(pingGap, r.Settings.Timeout()/2/time.Duration(count))
	for seq := range count {
		packet, _ := (&icmp.Message{Type: p.request, Body: &icmp.Echo{ID: id, Seq: seq, Data: p.payload}}).Marshal(nil) // an echo always fits
		p.sent = append(p.sent, time.Now())
		if _, err := conn.WriteTo(packet, to); err != nil {
			return err
		}
		p.collect(r.within(gap), count)
	}
	p.collect(r.deadline, 1)
	p.collect(r.within(stragglerWait+slices.Max(p.trips)), count)
	return r.judgePings(slices.DeleteFunc(p.trips, func(trip time.Duration) bool { return trip == 0 }))
}

// collect reads replies until the deadline, or until enough have come in all.
func (p *pinger) collect(deadline time.Time, enough int) {
	_ = p.conn.SetReadDeadline(deadline)
	buf := make([]byte, 256)
	for p.answered < enough {
		n, _, err := p.conn.ReadFrom(buf)
		if err != nil {
			return
		}
		message, err := icmp.ParseMessage(p.reply.Protocol(), buf[:n])
		if err != nil || message.Type != p.reply {
			continue
		}
		if echo, ok := message.Body.(*icmp.Echo); ok && bytes.Equal(echo.Data, p.payload) && echo.Seq < len(p.sent) && p.trips[echo.Seq] == 0 {
			p.trips[echo.Seq] = max(time.Since(p.sent[echo.Seq]), 1)
			p.answered++
		}
	}
}

func (r *run) judgePings(trips []time.Duration) error {
	o := r.Settings.ICMP
	res := &r.result
	lost := o.Count - len(trips)
	res.LossPercent = lost * 100 / o.Count
	if len(trips) == 0 {
		return checkerr.Failf("No ping was answered within %d s", r.Settings.TimeoutSeconds)
	}
	r.reached = true
	var total, swings time.Duration
	for i, trip := range trips {
		total += trip
		swings += (trip - trips[max(i-1, 0)]).Abs()
	}
	res.Duration, res.Jitter = total/time.Duration(len(trips)), swings/time.Duration(max(len(trips)-1, 1))
	switch {
	case res.LossPercent > *o.MaxLossPercent:
		r.degrade("Lost %d of %d pings, over the limit of %d%%", lost, o.Count, *o.MaxLossPercent)
	case o.MaxJitterMS > 0 && res.Jitter > time.Duration(o.MaxJitterMS)*time.Millisecond:
		r.degrade("Jitter is %d ms, over the limit of %d ms", res.Jitter.Milliseconds(), o.MaxJitterMS)
	}
	return nil
}
