package app

import (
	"container/list"
	"net"
	"sync"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"
)

// Each takes about 30 KB and a file descriptor, which checks need too.
const maxWaitingConnections = 4096

// connections are those on which the server waits for the client: to begin a
// request, to finish it, or to take its reply. Past the limit, the one that has
// kept it waiting longest is closed, so a new client always gets in.
type connections struct {
	limit int

	mu      sync.Mutex
	waiting list.List
	places  map[net.Conn]*list.Element
}

func newConnections(limit int) *connections {
	return &connections{limit: limit, places: map[net.Conn]*list.Element{}}
}

func (cs *connections) changed(conn net.Conn, state fasthttp.ConnState) {
	switch state {
	case fasthttp.StateNew:
		cs.add(conn)
	case fasthttp.StateClosed, fasthttp.StateHijacked:
		cs.remove(conn)
	default:
	}
}

// spare keeps a connection from being closed while its request is worked on.
func (cs *connections) spare(c *fiber.Ctx) error {
	if conn := c.Context().Conn(); cs.remove(conn) {
		defer cs.add(conn)
	}
	return c.Next()
}

func (cs *connections) add(conn net.Conn) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.places[conn] = cs.waiting.PushBack(conn)
	if cs.waiting.Len() > cs.limit {
		longest := cs.waiting.Remove(cs.waiting.Front()).(net.Conn)
		delete(cs.places, longest)
		go longest.Close() // with TLS it writes, which may block
	}
}

func (cs *connections) remove(conn net.Conn) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	place, found := cs.places[conn]
	if found {
		cs.waiting.Remove(place)
		delete(cs.places, conn)
	}
	return found
}
