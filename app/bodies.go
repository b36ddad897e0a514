package app

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"stillup/internal/lib/fault"
)

const (
	// fasthttp has read this much before any handler runs.
	smallBodyBytes = 8 << 10
	// maxHeldBytes is the memory budget that all larger bodies share, from their first byte until their response.
	maxHeldBytes = 48 << 20
	// JSON and YAML take a hundred times their size once parsed.
	maxParsedBytes = 1 << 20
	maxParseWait   = 30 * time.Second
)

var errTooManyUploads = fault.TooMany(5*time.Second, "too many large requests are in progress")

// bodyReader reads request bodies within one memory budget. fasthttp would allocate
// whatever a header announces, for any number of clients that then send nothing.
type bodyReader struct {
	mu       sync.Mutex
	held     int
	arriving map[*upload]struct{}
}

type upload struct {
	conn  net.Conn
	began time.Time
	// The bodyReader's lock guards the rest.
	held    int
	dropped bool
}

func newBodyReader() *bodyReader { return &bodyReader{arriving: map[*upload]struct{}{}} }

// read must come before every handler: Fiber's own Body has no limit on a stream.
func (b *bodyReader) read(c *fiber.Ctx) error {
	request := c.Request()
	size := request.Header.ContentLength()
	small := size >= 0 && size <= smallBodyBytes
	switch {
	case !request.IsBodyStream() || small:
		return c.Next()
	case size > maxBodyBytes:
		return refuseUnread(c, fiber.ErrRequestEntityTooLarge)
	case size < 0: // the body is chunked
		size = maxBodyBytes + 1
	}
	u := &upload{conn: c.Context().Conn(), began: time.Now()}
	defer b.release(u)
	body, err := b.receive(u, request.BodyStream(), size)
	if dropped := b.finish(u); dropped {
		return refuseUnread(c, errTooManyUploads)
	}
	if err != nil {
		return refuseUnread(c, err)
	}
	request.SetBodyRaw(body)
	defer forgetForm(request)
	if err := c.Next(); err != nil {
		return c.App().ErrorHandler(c, err) // the error page may offer the form again, so it needs the body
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
	request.Header.SetContentType("") // otherwise PostArgs would parse a form that nobody has asked for
	*request.PostArgs() = fasthttp.Args{}
}

// receive allocates memory only as bytes arrive.
func (b *bodyReader) receive(u *upload, from io.Reader, limit int) (body []byte, err error) {
	for len(body) < limit {
		if len(body) == cap(body) {
			room := min(max(2*len(body), 2*smallBodyBytes), limit)
			if !b.grow(u, room) {
				return nil, errTooManyUploads
			}
			body = append(make([]byte, 0, room), body...)
		}
		n, err := from.Read(body[len(body):cap(body)])
		body = body[:len(body)+n]
		switch {
		case errors.Is(err, io.EOF) && (limit > maxBodyBytes || len(body) == limit):
			limit = len(body)
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil, fiber.ErrRequestTimeout
		case err != nil:
			return nil, fiber.NewError(fiber.StatusBadRequest, "the request body is truncated or its chunked encoding is invalid")
		}
	}
	if len(body) > maxBodyBytes {
		return nil, fiber.ErrRequestEntityTooLarge
	}
	return body, nil
}

// grow makes room by dropping the uploads that have held the most memory for the longest, so that slow clients cannot keep others out.
func (b *bodyReader) grow(u *upload, to int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if u.dropped {
		return false
	}
	b.arriving[u] = struct{}{}
	b.held += to - u.held
	u.held = to
	for b.held > maxHeldBytes && !u.dropped {
		worst := u
		now := time.Now()
		for other := range b.arriving {
			if other.cost(now) > worst.cost(now) {
				worst = other
			}
		}
		delete(b.arriving, worst)
		b.held -= worst.held
		worst.held = 0
		worst.dropped = true
		_ = worst.conn.SetReadDeadline(now)
	}
	return !u.dropped
}

func (u *upload) cost(now time.Time) float64 { return float64(u.held) * now.Sub(u.began).Seconds() }

// finish ends the time in which an upload can be dropped, and reports whether it was.
func (b *bodyReader) finish(u *upload) (dropped bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.arriving, u)
	return u.dropped
}

func (b *bodyReader) release(u *upload) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.held -= u.held
}
