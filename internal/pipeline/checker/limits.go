package checker

import (
	"context"
	"sync"
	"time"

	"github.com/google/uuid"

	"stillup/internal/netguard"
)

// How many checks a workspace other than the instance owner's may have under way in one process.
const (
	tenantChecks        = 500
	tenantChecksPerHost = 100
)

// limits keeps a host that hangs, or one workspace, from taking every slot.
type limits struct {
	concurrency int
	strained    strain

	mu    sync.Mutex
	gates map[gateKey]*gate
}

// gateKey is zero for the whole process, and has no host for a whole workspace.
type gateKey struct {
	workspace uuid.UUID
	host      string
}

type gate struct {
	key   gateKey
	slots chan struct{}
	users int
}

func newLimits(concurrency int) *limits {
	return &limits{concurrency: concurrency, gates: map[gateKey]*gate{}}
}

// acquire waits for a slot at each gate, the narrowest first, so that a waiting check holds up only its own kind.
func (l *limits) acquire(ctx context.Context, check Check, expires time.Time) (release func(), ok bool) {
	if !time.Now().Before(expires) {
		return nil, false
	}
	gates := l.join(check)
	held := 0
	release = func() {
		for _, g := range gates[:held] {
			<-g.slots
		}
		l.leave(gates)
	}
	for _, g := range gates {
		asked := time.Now()
		entered := g.enter(ctx, expires)
		if g.key == (gateKey{}) && time.Since(asked) > overloadedAfter {
			l.strained.note()
		}
		if !entered {
			release()
			return nil, false
		}
		held++
	}
	return release, true
}

func (g *gate) enter(ctx context.Context, expires time.Time) bool {
	select {
	case g.slots <- struct{}{}:
		return true
	default:
	}
	select {
	case g.slots <- struct{}{}:
		return true
	case <-ctx.Done():
	case <-time.After(time.Until(expires)):
	}
	return false
}

func (l *limits) join(check Check) []*gate {
	host := gateKey{workspace: check.WorkspaceID, host: check.Spec.Host()}
	l.mu.Lock()
	defer l.mu.Unlock()
	if check.Reach == netguard.Private {
		return []*gate{l.gate(host, l.concurrency*4/5), l.gate(gateKey{}, l.concurrency)}
	}
	return []*gate{
		l.gate(host, tenantChecksPerHost),
		l.gate(gateKey{workspace: check.WorkspaceID}, min(tenantChecks, l.concurrency/2)),
		l.gate(gateKey{}, l.concurrency),
	}
}

func (l *limits) gate(key gateKey, size int) *gate {
	g := l.gates[key]
	if g == nil {
		g = &gate{key: key, slots: make(chan struct{}, max(size, 1))}
		l.gates[key] = g
	}
	g.users++
	return g
}

func (l *limits) leave(gates []*gate) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, g := range gates {
		g.users--
		if g.users == 0 {
			delete(l.gates, g.key)
		}
	}
}
