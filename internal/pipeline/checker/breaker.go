package checker

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"stillup/internal/lib/wake"
	"stillup/internal/netguard"
)

const (
	// So many rounds in a row open the breaker, and so many close it.
	roundsToFlip  = 3
	canaryTimeout = 2 * time.Second
	// Rounds come this often while all is well and while it is not, and never closer than roundGap.
	calmRounds   = 10 * time.Second
	urgentRounds = time.Second
	roundGap     = 250 * time.Millisecond
)

// breaker tells a failing target from a failing network by dialling canaries,
// addresses that are always up. A round passes if any of them accepts a connection.
type breaker struct {
	// round is nil without canaries.
	round  func(context.Context) bool
	wanted wake.Signal

	mu       sync.Mutex
	open     bool
	streak   int // rounds in a row that contradict open
	failedAt time.Time
	// next is closed when the round that starts next has ended.
	next chan struct{}
}

func newBreaker(guard *netguard.Guard, canaries []string) *breaker {
	b := &breaker{wanted: wake.New(), next: make(chan struct{})}
	if len(canaries) > 0 {
		b.round = func(ctx context.Context) bool { return anyReachable(ctx, guard, canaries) }
	}
	return b
}

func anyReachable(ctx context.Context, guard *netguard.Guard, canaries []string) bool {
	ctx, cancel := context.WithTimeout(ctx, canaryTimeout)
	defer cancel()
	reachable := make(chan bool, len(canaries))
	for _, canary := range canaries {
		go func() {
			conn, err := guard.Dialer(netguard.Private).DialContext(ctx, "tcp", canary)
			if err == nil {
				conn.Close()
			}
			reachable <- err == nil
		}()
	}
	for range canaries {
		if <-reachable {
			return true
		}
	}
	return false
}

func (b *breaker) run(ctx context.Context) {
	for b.round != nil && ctx.Err() == nil {
		b.mu.Lock()
		ended := b.next
		b.next = make(chan struct{})
		b.mu.Unlock()
		wait := b.record(b.round(ctx), time.Now())
		close(ended)

		time.Sleep(roundGap)
		select {
		case <-ctx.Done():
		case <-b.wanted:
		case <-time.After(wait):
		}
	}
}

// record returns the wait until the next round.
func (b *breaker) record(passed bool, now time.Time) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !passed {
		b.failedAt = now
	}
	b.streak++
	if passed != b.open {
		b.streak = 0
	}
	if b.streak == roundsToFlip {
		b.open = !b.open
		b.streak = 0
		if b.open {
			slog.Warn("no canary address is reachable, so this location's results are ignored until one is")
		} else {
			slog.Info("a canary address is reachable again")
		}
	}
	if b.open || !passed {
		return urgentRounds
	}
	return calmRounds
}

func (b *breaker) isOpen() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.open
}

// failedSince reports whether the network failed during or just after a check.
// It waits for a fresh round: two failures of a monitor come sooner than three of the canaries.
func (b *breaker) failedSince(ctx context.Context, began time.Time) bool {
	if b.round == nil {
		return false
	}
	b.mu.Lock()
	next := b.next
	b.mu.Unlock()
	b.wanted.Notify()
	select {
	case <-next:
	case <-ctx.Done():
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.failedAt.After(began)
}
