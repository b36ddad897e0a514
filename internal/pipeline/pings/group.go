package pings

import (
	"context"
	"sync"
	"time"

	"stillup/internal/lib/fault"
)

const groupTimeout = 5 * time.Second

var errOverloaded = &fault.Error{
	Code:       fault.CodeUnavailable,
	Message:    "too many pings are waiting; try again",
	RetryAfter: time.Second,
}

// group lets callers that arrive together share one database query. One query
// runs at a time, so even a flood uses a single connection.
type group[T any] struct {
	run func(context.Context, []T) error
	// limit bounds the summed weight of the items that wait.
	limit int
	// pause returns how long to let the next round fill.
	pause func() time.Duration

	mu      sync.Mutex
	next    *round[T]
	running bool
}

type round[T any] struct {
	items  []T
	weight int
	done   chan struct{}
	err    error
}

// do returns once the item, and every item that came before it, has been run.
func (g *group[T]) do(item T, weight int) error {
	g.mu.Lock()
	if g.next == nil {
		g.next = &round[T]{done: make(chan struct{})}
	}
	r := g.next
	if r.weight+weight > g.limit {
		g.mu.Unlock()
		return errOverloaded
	}
	r.items = append(r.items, item)
	r.weight = r.weight + weight
	if !g.running {
		g.running = true
		go g.drain()
	}
	g.mu.Unlock()
	<-r.done
	return r.err
}

func (g *group[T]) drain() {
	for {
		g.mu.Lock()
		r := g.next
		g.next = nil
		g.running = r != nil
		g.mu.Unlock()
		if r == nil {
			return
		}
		began := time.Now()
		ctx, cancel := context.WithTimeout(context.Background(), groupTimeout)
		r.err = g.run(ctx, r.items)
		cancel()
		close(r.done)
		if g.pause != nil {
			time.Sleep(g.pause() - time.Since(began))
		}
	}
}
