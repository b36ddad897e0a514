package app

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"
	"golang.org/x/sync/semaphore"

	"stillup/internal/lib/fault"
)

const (
	// fasthttp has read this much before any handler runs.
	smallBodyBytes = 8 << 10
	// maxHeldBytes is for all larger bodies together, from their first byte to their reply.
	maxHeldBytes = 48 << 20
	// JSON and YAML take a hundred times their size once parsed.
	maxParsedBytes = 1 << 20
	maxParseWait   = 30 * time.Second
)

var errCrowded = fault.TooMany(5*time.Second, "too many large requests are under way")

// bodies reads requests' bodies within one budget. fasthttp would set aside
// whatever a header announces, for any number of clients that then send nothing.
type bodies struct {
	mu       sync.Mutex
	held     int
	arriving map[*upload]struct{}
}

type upload struct {
	conn  net.Conn
	began time.Time
	// The lock of bodies guards the rest.
	held    int
	dropped bool
}

func newBodies() *bodies { return &bodies{arriving: map[*upload]struct{}{}} }

// read must come before every handler: Fiber's own Body has no limit on a stream.
func (b *bodies) read(c *fiber.Ctx) error {
	request := c.Request()
	size := request.Header.ContentLength()
	switch {
	case !request.IsBodyStream() || size >= 0 && size <= smallBodyBytes:
		return c.Next()
	case size > maxBodyBytes:
		return refuseUnread(c, fiber.ErrRequestEntityTooLarge)
	case size < 0:
		size = maxBodyBytes + 1
	}
	u := &upload{conn: c.Context().Conn(), began: time.Now()}
	defer b.release(u)
	body, err := b.receive(u, request.BodyStream(), size)
	err = b.arrived(u, err)
	if err != nil {
		return refuseUnread(c, err)
	}
	request.SetBodyRaw(body)
	defer forgetForm(request)
	if err := c.Next(); err != nil {
		return c.App().ErrorHandler(c, err) // now, since its page may offer the form again
	}
	return nil
}

func refuseUnread(c *fiber.Ctx, err error) error {
	c.Context().SetConnectionClose()
	c.Request().SetBodyRaw(nil)
	return err
}

// forgetForm frees a parsed form, which would stay with the connection for as long as that is open.
func forgetForm(request *fasthttp.Request) {
	request.Header.SetContentType("") // or one that was not parsed would be now
	*request.PostArgs() = fasthttp.Args{}
}

// receive takes memory only as bytes arrive.
func (b *bodies) receive(u *upload, from io.Reader, most int) (body []byte, err error) {
	for len(body) < most {
		if len(body) == cap(body) {
			room := min(max(2*len(body), 2*smallBodyBytes), most)
			if !b.grow(u, room) {
				return nil, errCrowded
			}
			body = append(make([]byte, 0, room), body...)
		}
		n, err := from.Read(body[len(body):cap(body)])
		body = body[:len(body)+n]
		switch {
		case errors.Is(err, io.EOF) && (most > maxBodyBytes || len(body) == most):
			most = len(body)
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil, fiber.ErrRequestTimeout
		case err != nil:
			return nil, fiber.NewError(fiber.StatusBadRequest, "the body was cut short or is badly chunked")
		}
	}
	if len(body) > maxBodyBytes {
		return nil, fiber.ErrRequestEntityTooLarge
	}
	return body, nil
}

// grow makes room by dropping those who have held the most for the longest, so that slow clients cannot keep others out.
func (b *bodies) grow(u *upload, to int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if u.dropped {
		return false
	}
	b.arriving[u] = struct{}{}
	b.held, u.held = b.held+to-u.held, to
	for b.held > maxHeldBytes && !u.dropped {
		worst := u
		now := time.Now()
		for other := range b.arriving {
			if other.cost(now) > worst.cost(now) {
				worst = other
			}
		}
		delete(b.arriving, worst)
		b.held, worst.held, worst.dropped = b.held-worst.held, 0, true
		_ = worst.conn.SetReadDeadline(now)
	}
	return !u.dropped
}

func (u *upload) cost(now time.Time) float64 { return float64(u.held) * now.Sub(u.began).Seconds() }

func (b *bodies) arrived(u *upload, err error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.arriving, u)
	if u.dropped {
		return errCrowded
	}
	return err
}

func (b *bodies) release(u *upload) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.held -= u.held
}

// turns bounds the bodies that are being parsed into trees.
type turns struct{ *semaphore.Weighted }

func newTurns() turns { return turns{semaphore.NewWeighted(maxParsedBytes)} }

// forJSON never makes a small body wait.
func (t turns) forJSON(c *fiber.Ctx) error {
	if size := len(c.BodyRaw()); size > 8*smallBodyBytes {
		return t.take(c, size)
	}
	return c.Next()
}

// forFiles admits two small ones at a time, since aliases make much of little.
func (t turns) forFiles(c *fiber.Ctx) error {
	if c.Method() != fiber.MethodPost {
		return c.Next()
	}
	return t.take(c, max(len(c.BodyRaw()), maxParsedBytes/2))
}

func (t turns) take(c *fiber.Ctx, size int) error {
	waiting, cancel := context.WithTimeout(context.Background(), maxParseWait)
	defer cancel()
	share := int64(min(size, maxParsedBytes))
	if t.Acquire(waiting, share) != nil {
		return errCrowded
	}
	defer t.Release(share)
	return c.Next()
}
