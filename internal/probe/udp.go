package probe

import (
	"bytes"
	"net"
	"time"

	"stillup/internal/lib/fault"
)

// resendAfter keeps one lost datagram from looking like an outage.
const resendAfter = time.Second

// UDP holds the options of a udp check.
type UDP struct {
	Send         string `json:"send,omitempty" label:"Send" doc:"The datagram; \\r, \\n, \\t and \\x00 stand for those bytes." placeholder:"ping\\n"`
	Expect       string `json:"expect,omitempty" label:"Expect" doc:"Text that the reply must contain, with the same escapes."`
	AllowSilence bool   `json:"allow_silence,omitempty" label:"Up without a reply" doc:"Fail only when the host says that the port is closed; a dead host then looks up." advanced:"true"`
}

var udpType = Type{
	Name:              "udp",
	Label:             "UDP port",
	Doc:               "Sends a datagram and waits for an answer.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "example.com:123",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		addressTarget(s, bad, "", anyScheme)
		text(bad, "udp.send", s.UDP.Send, maxValueBytes)
		text(bad, "udp.expect", s.UDP.Expect, maxValueBytes)
		if s.UDP.AllowSilence && s.UDP.Expect != "" {
			bad.Add("udp.allow_silence", "cannot be set when a reply is expected")
		}
	},
	check: checkUDP,
}

func checkUDP(r *run) error {
	o := orZero(r.Settings.UDP)
	conn, err := r.connect("udp", r.Settings.Target)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer r.watch(conn)()
	buf := make([]byte, maxTextBytes)
	for {
		got, err := r.askUDP(conn, unescape(o.Send), buf)
		switch {
		case err == nil:
			r.reached = true
			if !bytes.Contains(got, unescape(o.Expect)) {
				return r.unexpected(got, o.Expect)
			}
			return nil
		case isTimeout(err) && o.AllowSilence && r.ctx.Err() == nil:
			return nil
		case !isTimeout(err) || ended(r.ctx):
			return err
		}
	}
}

func (r *run) askUDP(conn net.Conn, question, buf []byte) ([]byte, error) {
	if _, err := conn.Write(question); err != nil {
		return nil, err
	}
	_ = conn.SetReadDeadline(r.within(min(resendAfter, r.Settings.timeout()/2)))
	n, err := conn.Read(buf)
	return buf[:n], err
}
