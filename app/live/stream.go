package live

import (
	"bytes"
	"net"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/lib/fault"
)

const (
	keepAliveEvery = 20 * time.Second
	// A client that reads nothing for this long is dropped.
	writeTimeout = 10 * time.Second
	// Browsers reconnect by themselves, and the route then checks their access again.
	maxStreamAge = 30 * time.Minute
)

var keepAlive = []byte(":\n\n")

// Serve responds to the request with the feed's stream. It takes the connection over
// from Fiber, whose body streams neither see a client leave nor let a single write time out.
func (h *Hub) Serve(c *fiber.Ctx, spec Feed, shares ...Share) error {
	if h.streams.Load() >= maxStreams || h.shares.full(shares) {
		return fault.TooMany(time.Minute, "too many live pages are open")
	}
	c.Set(fiber.HeaderContentType, "text/event-stream")
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set("X-Accel-Buffering", "no") // nginx would hold events back
	if c.Method() == fiber.MethodHead {
		return nil
	}
	// With neither a length nor chunks, the body ends when the connection does.
	c.Response().Header.SetConnectionClose()
	head := bytes.Clone(c.Response().Header.Header())
	conn := c.Context().Conn()
	c.Context().HijackSetNoResponse(true)
	c.Context().Hijack(func(net.Conn) {
		h.shares.add(shares, 1)
		defer h.shares.add(shares, -1)
		h.stream(conn, append(head, "retry: 2000\n\n"...), spec)
	})
	return nil
}

// stream uses the bare connection: fasthttp recycles its wrapper on return,
// while the reader below may still be blocked in it.
func (h *Hub) stream(conn net.Conn, next []byte, spec Feed) {
	h.streams.Add(1)
	defer h.streams.Add(-1)
	events, leave := h.join(spec)
	defer leave()

	gone := make(chan struct{})
	_ = conn.SetReadDeadline(time.Now().Add(maxStreamAge))
	go func() {
		_, _ = conn.Read(make([]byte, 1))
		close(gone)
	}()

	for {
		_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		if _, err := conn.Write(next); err != nil {
			return
		}
		select {
		case next = <-events:
		case <-time.After(keepAliveEvery):
			next = keepAlive
		case <-gone:
			return
		case <-h.ctx.Done():
			return
		}
	}
}
