package probe

import (
	"bytes"
	"net"
	"time"

	"stillup/internal/domain/checkspec"
)

// resendAfter keeps one lost datagram from looking like an outage.
const resendAfter = time.Second

func checkUDP(r *run) error {
	options := orZero(r.Settings.UDP)
	conn, err := r.connect("udp", r.Settings.Target)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer r.watch(conn)()
	buf := make([]byte, checkspec.MaxTextBytes)
	for {
		got, err := r.exchangeUDP(conn, unescape(options.Send), buf)
		switch {
		case err == nil:
			r.reached = true
			if !bytes.Contains(got, unescape(options.Expect)) {
				return r.missingText(got, options.Expect)
			}
			return nil
		case isTimeout(err) && options.AllowSilence && r.ctx.Err() == nil:
			return nil
		case !isTimeout(err) || ended(r.ctx):
			return err
		}
	}
}

func (r *run) exchangeUDP(conn net.Conn, question, buf []byte) ([]byte, error) {
	if _, err := conn.Write(question); err != nil {
		return nil, err
	}
	_ = conn.SetReadDeadline(r.deadlineAfter(min(resendAfter, r.Settings.Timeout()/2)))
	n, err := conn.Read(buf)
	return buf[:n], err
}
