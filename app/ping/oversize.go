package ping

import (
	"bytes"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"stillup/internal/domain/heartbeat"
)

const (
	// unreadHeader tells the handler how much of the body was left on the connection.
	unreadHeader = "Stillup-Unread"
	// Past this, the connection is closed while the sender is still writing. Its ping has already been counted.
	maxDiscarded = 1 << 30
	discardPause = 200 * time.Millisecond
)

// truncateLargeBodies keeps a ping whose body is over the server's limit from being
// refused, which would make a job with much output look as if it had not run.
func truncateLargeBodies(router *fiber.App) {
	server := router.Server()
	limit := router.Config().BodyLimit
	next := server.HeaderReceived
	server.HeaderReceived = func(header *fasthttp.RequestHeader) (config fasthttp.RequestConfig) {
		isPing := func(prefix string) bool { return bytes.HasPrefix(header.RequestURI(), []byte(prefix)) }
		size := header.ContentLength()
		if size > limit && slices.ContainsFunc(prefixes, isPing) {
			header.Set(unreadHeader, strconv.Itoa(size-heartbeat.MaxBody))
			header.SetContentLength(heartbeat.MaxBody)
			header.SetConnectionClose() // so that the rest is never parsed as another request
		}
		if next != nil {
			return next(header)
		}
		return config
	}
}

// discardUnreadBody lets the sender finish, because many read no response until then. It
// runs within the server's read timeout.
func discardUnreadBody(c *fiber.Ctx) {
	unread, _ := strconv.Atoi(c.Get(unreadHeader, "0"))
	if unread <= 0 || !c.Request().Header.ConnectionClose() {
		return
	}
	// The server's buffer holds an unknown part of it.
	conn := c.Context().Conn()
	buffered := int64(c.App().Config().ReadBufferSize)
	_, _ = io.CopyN(io.Discard, conn, min(int64(unread), maxDiscarded)-buffered)
	_ = conn.SetReadDeadline(time.Now().Add(discardPause))
	_, _ = io.CopyN(io.Discard, conn, buffered)
}
