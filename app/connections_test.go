package app

import (
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
)

func TestPastTheLimitTheLongestWaitingConnectionIsClosedButNotABusyOne(t *testing.T) {
	const limit = 3
	waiting := newConnections(limit)
	router := fiber.New(fiber.Config{DisableStartupMessage: true})
	router.Server().ConnState = waiting.changed
	handling := make(chan struct{})
	finish := make(chan struct{})
	router.Get("/", waiting.protect, func(c *fiber.Ctx) error {
		close(handling)
		<-finish
		return c.SendStatus(http.StatusNoContent)
	})
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go func() { _ = router.Listener(listener) }()
	dial := func(sent string) net.Conn {
		conn := must(net.Dial("tcp", listener.Addr().String()))
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		must(io.WriteString(conn, sent))
		return conn
	}

	working := dial("GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n")
	<-handling
	longest := dial("GET / HTTP/1.1\r\n")
	for range limit {
		dial("")
	}
	if _, err := io.ReadAll(longest); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the longest waiting connection stayed open")
	}
	close(finish)
	if response := must(io.ReadAll(working)); len(response) == 0 {
		t.Error("the request in progress got no response")
	}
}
