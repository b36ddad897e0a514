package probe

import (
	"crypto/tls"
	"net/url"
	"reflect"
	"sync"
	"time"

	"github.com/google/uuid"
)

const (
	maxIdleConns = 4096
	maxIdleTime  = 5 * time.Minute
	// maxLinkAge makes a kept connection notice a new certificate or address.
	maxLinkAge = 15 * time.Minute
)

// idleConns holds at most one open connection for each monitor that asks for keep-alive.
type idleConns struct {
	mu    sync.Mutex
	byKey map[uuid.UUID]*idleConn
}

type idleConn struct {
	link   *link
	owner  Request
	expiry *time.Timer
}

// remove takes out the monitor's connection; with only set, just that one.
func (c *idleConns) remove(key uuid.UUID, only *idleConn) *idleConn {
	c.mu.Lock()
	defer c.mu.Unlock()
	idle := c.byKey[key]
	if idle == nil || only != nil && idle != only {
		return nil
	}
	delete(c.byKey, key)
	idle.expiry.Stop()
	return idle
}

func (c *idleConns) add(idle *idleConn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := idle.owner.Key
	if c.byKey[key] != nil || len(c.byKey) >= maxIdleConns {
		return false
	}
	if c.byKey == nil {
		c.byKey = map[uuid.UUID]*idleConn{}
	}
	c.byKey[key] = idle
	idle.expiry = time.AfterFunc(maxIdleTime, func() {
		if c.remove(key, idle) != nil {
			idle.link.hangUp()
		}
	})
	return true
}

func (b *httpClient) keeps(u *url.URL) bool {
	return b.keepAlive && b.Key != uuid.Nil && u.Scheme == b.home.Scheme && u.Host == b.home.Host
}

func (b *httpClient) keepIdle(u *url.URL, l *link) bool {
	return b.keeps(u) && l.unwatch() && b.prober.idle.add(&idleConn{link: l, owner: b.Request})
}

// takeIdle returns the monitor's open connection, unless the monitor has changed since.
func (b *httpClient) takeIdle(u *url.URL) *link {
	if !b.keeps(u) {
		return nil
	}
	idle := b.prober.idle.remove(b.Key, nil)
	if idle == nil {
		return nil
	}
	l := idle.link
	if b.prober.now().Sub(l.opened) > maxLinkAge || idle.owner != b.Request && !reflect.DeepEqual(idle.owner, b.Request) {
		l.hangUp()
		return nil
	}
	if secured, ok := l.Conn.(*tls.Conn); ok && u.Scheme == "https" {
		b.noteCertificate(secured.ConnectionState())
	}
	b.reached, l.unwatch = true, b.watch(l.socket)
	return l
}
