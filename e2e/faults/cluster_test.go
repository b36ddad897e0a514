//go:build linux

package faults

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/rs/zerolog"

	"stillup/db"
	"stillup/db/local"
	"stillup/db/metrics"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

// member is one process of the cluster, which can be started again.
type member struct {
	*instance.Process
	role, addr string
}

// cluster is two web processes and three workers, which reach durable engines through toxiproxy.
type cluster struct {
	*instance.Instance
	t       *testing.T
	members []*member
	hooks   *inbox.Hooks
	gate    *gate

	enginesDir           string
	postgres, clickHouse *toxiproxy.Proxy
	// The test's own connections go round the proxies.
	store   *db.Store
	metrics *metrics.Store
}

func startCluster(t *testing.T) *cluster {
	c := &cluster{t: t, enginesDir: t.TempDir(), hooks: inbox.StartHooks(t)}
	c.gate = startGate(t, c.hooks.URL)
	if *tmpfs {
		c.mountDisks()
	}
	postgres := rig.Must(local.StartPostgres(t.Context(), c.enginesDir))
	clickHouse := rig.Must(local.StartClickHouse(t.Context(), c.enginesDir))
	t.Cleanup(postgres.Stop)
	t.Cleanup(clickHouse.Stop)
	c.store = rig.Must(db.Open(t.Context(), postgres.URL))
	c.metrics = rig.Must(metrics.Open(clickHouse.URL, metrics.Retention{}))
	t.Cleanup(c.store.Close)
	t.Cleanup(c.metrics.Close)

	var postgresURL, clickHouseURL string
	c.postgres, postgresURL = proxy(t, postgres.URL)
	c.clickHouse, clickHouseURL = proxy(t, clickHouse.URL)
	c.Instance = instance.New(t, "DATABASE_URL="+postgresURL+"&pool_max_conns=10", "CLICKHOUSE_URL="+clickHouseURL, "STILLUP_SECRET_KEY=a key for tests only")
	c.members = []*member{
		{role: "web", addr: strings.TrimPrefix(c.URL, "http://")}, {role: "web", addr: instance.FreeAddr()},
		{role: "worker"}, {role: "worker"}, {role: "worker"},
	}
	for _, m := range c.members {
		c.start(m)
	}
	return c
}

func proxy(t *testing.T, engineURL string) (*toxiproxy.Proxy, string) {
	u := rig.Must(url.Parse(engineURL))
	p := toxiproxy.NewProxy(toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()), u.Scheme, instance.FreeAddr(), u.Host)
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Stop)
	u.Host = p.Listen
	return p, u.String()
}

func (c *cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) start(m *member) {
	m.Process = c.Start(m.role, "STILLUP_ADDR="+m.addr)
}

// leader is the worker that River has elected, or any worker while there is none.
func (c *cluster) leader() *member {
	var id string
	_ = c.store.Pool.QueryRow(context.Background(), "SELECT leader_id FROM river_leader").Scan(&id)
	for _, m := range c.members {
		if id != "" && strings.Contains(m.Log(), id) {
			return m
		}
	}
	return c.members[len(c.members)-1]
}

// awaitWeb waits until both web processes can reach PostgreSQL again.
func (c *cluster) awaitWeb() {
	for _, m := range c.members[:2] {
		client := instance.Client{T: c.t, URL: "http://" + m.addr, Key: c.Key}
		instance.Eventually(c.t, "a web process to be back", func() bool {
			status, _ := client.Try(http.MethodGet, "/v1/channels", "")
			return status == http.StatusOK
		})
	}
}

func (c *cluster) signalEngine(pidOf func(string) (int, error), signal os.Signal) {
	c.check(rig.Must(os.FindProcess(rig.Must(pidOf(c.enginesDir)))).Signal(signal))
}

// retry is for the test's own queries, whose connections the faults break too.
func (c *cluster) retry(query func() error) {
	c.t.Helper()
	instance.Eventually(c.t, "a database to respond", func() bool { return query() == nil })
}

// list reads a whole list, once the web process has replaced its broken connections.
func list[Item any](c *cluster, path string) (items []Item) {
	c.t.Helper()
	instance.Eventually(c.t, path, func() bool {
		var page struct{ Items []Item }
		status, response := c.Try(http.MethodGet, path, "")
		err := json.Unmarshal([]byte(response), &page)
		items = page.Items
		return status == http.StatusOK && err == nil
	})
	return items
}
