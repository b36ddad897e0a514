package app

import (
	"container/list"
	"net"
	"sync"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"
)

// Each connection takes about 30 KB and a file descriptor, which checks need too.
const maxWaitingConnections = 4096

// connections tracks the connections on which the server is waiting for the client to
// begin a request, finish it, or read the response. Past the limit, the one that has
// waited longest is closed, so a new client can always connect.
type connections struct {
	limit int

	mu       sync.Mutex
	waiting  list.List
	elements map[net.Conn]*list.Element
}

func newConnections(limit int) *connections {
	return &connections{limit: limit, elements: map[net.Conn]*list.Element{}}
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

// protect keeps a connection from being closed while its request is being handled.
func (cs *connections) protect(c *fiber.Ctx) error {
	conn := c.Context().Conn()
	wasWaiting := cs.remove(conn)
	if wasWaiting {
		defer cs.add(conn)
	}
	return c.Next()
}

func (cs *connections) add(conn net.Conn) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cs.elements[conn] = cs.waiting.PushBack(conn)
	if cs.waiting.Len() > cs.limit {
		longest := cs.waiting.Remove(cs.waiting.Front()).(net.Conn)
		delete(cs.elements, longest)
		go longest.Close() // closing a TLS connection writes, which may block
	}
}

func (cs *connections) remove(conn net.Conn) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	element, found := cs.elements[conn]
	if found {
		cs.waiting.Remove(element)
		delete(cs.elements, conn)
	}
	return found
}
