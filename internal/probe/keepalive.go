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
	// maxConnectionAge makes a kept connection notice a new certificate or address.
	maxConnectionAge = 15 * time.Minute
)

// idleConns holds at most one open connection for each monitor that asks for keep-alive.
type idleConns struct {
	mu    sync.Mutex
	byKey map[uuid.UUID]*idleConn
}

type idleConn struct {
	conn    *connection
	request Request
	expiry  *time.Timer
}

// remove takes out the monitor's connection. If only is set, it takes out no other connection than that.
func (c *idleConns) remove(key uuid.UUID, only *idleConn) *idleConn {
	c.mu.Lock()
	defer c.mu.Unlock()
	idle := c.byKey[key]
	if idle == nil || (only != nil && idle != only) {
		return nil
	}
	delete(c.byKey, key)
	idle.expiry.Stop()
	return idle
}

func (c *idleConns) add(idle *idleConn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := idle.request.Key
	if c.byKey[key] != nil || len(c.byKey) >= maxIdleConns {
		return false
	}
	if c.byKey == nil {
		c.byKey = map[uuid.UUID]*idleConn{}
	}
	c.byKey[key] = idle
	idle.expiry = time.AfterFunc(maxIdleTime, func() {
		if c.remove(key, idle) != nil {
			idle.conn.abort()
		}
	})
	return true
}

func (client *httpClient) mayKeepAlive(u *url.URL) bool {
	return client.keepAlive && client.Key != uuid.Nil && u.Scheme == client.monitoredURL.Scheme && u.Host == client.monitoredURL.Host
}

func (client *httpClient) keepIdle(u *url.URL, conn *connection) bool {
	return client.mayKeepAlive(u) && conn.stopWatching() && client.prober.idle.add(&idleConn{conn: conn, request: client.Request})
}

// takeIdle returns the monitor's open connection, unless the monitor has changed since.
func (client *httpClient) takeIdle(target *url.URL) *connection {
	if !client.mayKeepAlive(target) {
		return nil
	}
	idle := client.prober.idle.remove(client.Key, nil)
	if idle == nil {
		return nil
	}
	conn := idle.conn
	tooOld := client.prober.now().Sub(conn.openedAt) > maxConnectionAge
	edited := idle.request != client.Request && !reflect.DeepEqual(idle.request, client.Request)
	if tooOld || edited {
		conn.abort()
		return nil
	}
	if secured, ok := conn.Conn.(*tls.Conn); ok && target.Scheme == "https" {
		client.recordCertificate(secured.ConnectionState())
	}
	client.reached = true
	conn.stopWatching = client.watch(conn.socket)
	return conn
}
