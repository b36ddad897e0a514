//go:build linux

package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
	"stillup/static"
)

// dial opens a bare connection to the instance and sends what it can of text.
func dial(t *testing.T, i *instance.Instance, text string) net.Conn {
	conn := rig.Must(net.Dial("tcp", strings.TrimPrefix(i.URL, "http://")))
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(instance.Timeout))
	_, _ = io.WriteString(conn, text) // the server may have had enough already
	return conn
}

func postHead(path string, headers ...string) string {
	return "POST " + path + " HTTP/1.1\r\nHost: 127.0.0.1\r\n" + strings.Join(headers, "\r\n") + "\r\n\r\n"
}

// statusOn is zero if the connection ends without a response.
func statusOn(conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	return response.StatusCode
}

func drip(conn net.Conn, text string) (err error) {
	for ; err == nil; time.Sleep(50 * time.Millisecond) {
		_, err = io.WriteString(conn, text)
	}
	return err
}

func TestSlowClientsAreDropped(t *testing.T) {
	t.Parallel()
	i := prepare(t, "STILLUP_CLIENT_TIMEOUT_SECONDS=1")
	i.Start("web")
	const get = "GET %s HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
	awaitEnd := func(conn net.Conn) error {
		_, err := io.Copy(io.Discard, conn)
		return err
	}
	dripBytes := func(conn net.Conn) error { return drip(conn, "a") }
	clients := map[string]struct {
		first string
		then  func(net.Conn) error
	}{
		"says nothing":         {"", awaitEnd},
		"sits idle":            {fmt.Sprintf(get, "/health"), awaitEnd},
		"sends headers slowly": {"GET / HTTP/1.1\r\nCookie: ", dripBytes},
		"sends a body slowly":  {postHead("/login", "Content-Length: 5000"), dripBytes},
		"slows down in a body": {postHead("/login", "Content-Length: 1000000") + strings.Repeat("a", 100_000), dripBytes},
		"sends chunks slowly":  {postHead("/login", "Transfer-Encoding: chunked"), func(conn net.Conn) error { return drip(conn, "1\r\na\r\n") }},
		"slows down in a ping": {postHead("/ping/unknown", "Content-Length: 9000000") + strings.Repeat("a", 200_000), dripBytes},
		"asks much, never reads": {"", func(conn net.Conn) error {
			return drip(conn, strings.Repeat(fmt.Sprintf(get, static.URL("app.css")), 100))
		}},
	}
	kept := make(chan string, len(clients))
	for name, client := range clients {
		conn := dial(t, i, client.first)
		go func() {
			if !errors.Is(client.then(conn), os.ErrDeadlineExceeded) {
				name = ""
			}
			kept <- name
		}()
	}
	for range clients {
		if name := <-kept; name != "" {
			t.Errorf("a client that %s was never dropped", name)
		}
	}
}

func TestStalledClientsTakeLittleMemoryAndKeepNobodyOut(t *testing.T) {
	t.Parallel()
	i := prepare(t, "STILLUP_CLIENT_TIMEOUT_SECONDS=3600")
	server := i.Start("web")
	const size = 4 << 20
	head := postHead("/login", fmt.Sprint("Content-Length: ", size))
	body := strings.Repeat("a", size)
	for range 100 {
		dial(t, i, "GET / HTTP/1.1\r\nCookie: ")
		dial(t, i, head+body[:10_000])
		dial(t, i, head+body[1:])
		if status := statusOn(dial(t, i, head+body)); status != http.StatusForbidden {
			t.Fatalf("a whole request, which lacks only its CSRF token, got %d", status)
		}
	}
	i.Create("/v1/monitors", `{"type": "heartbeat", "interval_seconds": 60 %s}`, strings.Repeat(" ", 500_000))
	wantMemoryUnder(t, server.PID())
}
