//go:build linux

package faults

import (
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"syscall"

	"github.com/Shopify/toxiproxy/v2"

	"stillup/db/local"
	"stillup/internal/testenv/rig"
)

// injection breaks something, calls hold, and fixes it.
type injection func(c *cluster, random *rand.Rand, hold func())

type fault struct {
	name   string
	inject injection
	// promise, if set, is the one that this fault puts to the test.
	promise *promise
}

// The short run has the first five.
var faults = []fault{
	{"kill -9 of the leader", kill(theLeader), &checksResume},
	{"kill -9 in the midst of an alert", killTheSender, &heldAlertLeaves},
	{"PostgreSQL restarted", restart(local.PostgresPID, syscall.SIGQUIT), nil},
	{"ClickHouse cut off", poison(clickHouseProxy, `"type": "timeout"`), nil},
	{"LISTEN connections lost", loseListeners, nil},
	{"kill -9 of any process", kill(anyMember), &checksResume},
	{"SIGSTOP of any process", freeze(anyMember), &checksResume},
	{"SIGSTOP of the leader", freeze(theLeader), &checksResume},
	{"PostgreSQL slow", poison(postgresProxy, `"type": "latency", "attributes": {"latency": 60, "jitter": 40}`), nil},
	{"PostgreSQL cut off", poison(postgresProxy, `"type": "timeout"`), nil},
	{"PostgreSQL's disk full", fillDisk("postgres", local.PostgresPID), nil},
	{"ClickHouse restarted", restart(local.ClickHousePID, syscall.SIGKILL), nil},
	{"ClickHouse slow", poison(clickHouseProxy, `"type": "latency", "attributes": {"latency": 1500}`), nil},
	{"ClickHouse's disk full", fillDisk("clickhouse", local.ClickHousePID), nil},
	{"the channel fails", failChannel, nil},
	{"a rolling restart", rollingRestart, &checksResume},
}

func anyMember(c *cluster, random *rand.Rand) *member { return c.members[random.IntN(len(c.members))] }
func theLeader(c *cluster, _ *rand.Rand) *member      { return c.leader() }
func postgresProxy(c *cluster) *toxiproxy.Proxy       { return c.postgres }
func clickHouseProxy(c *cluster) *toxiproxy.Proxy     { return c.clickHouse }

func kill(pick func(*cluster, *rand.Rand) *member) injection {
	return func(c *cluster, random *rand.Rand, hold func()) {
		m := pick(c, random)
		m.Kill()
		hold()
		c.start(m)
	}
}

func freeze(pick func(*cluster, *rand.Rand) *member) injection {
	return func(c *cluster, random *rand.Rand, hold func()) {
		m := pick(c, random)
		m.Signal(syscall.SIGSTOP)
		hold()
		m.Signal(syscall.SIGCONT)
	}
}

// restart leaves bringing the engine back to its supervisor.
func restart(pidOf func(string) (int, error), signal os.Signal) injection {
	return func(c *cluster, _ *rand.Rand, hold func()) {
		c.signalEngine(pidOf, signal)
		hold()
		c.awaitWeb()
	}
}

// poison acts on the responses only, so that a cut also loses the responses to commits that were made.
func poison(proxyOf func(*cluster) *toxiproxy.Proxy, toxic string) injection {
	return func(c *cluster, _ *rand.Rand, hold func()) {
		toxics := proxyOf(c).Toxics
		rig.Must(toxics.AddToxicJson(strings.NewReader(`{"name": "fault", ` + toxic + `}`)))
		hold()
		c.check(toxics.RemoveToxic(c.t.Context(), "fault"))
		c.awaitWeb()
	}
}

func loseListeners(c *cluster, _ *rand.Rand, hold func()) {
	var lost int
	c.retry(func() error {
		return c.store.Pool.QueryRow(c.t.Context(),
			"SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE query ILIKE 'LISTEN%' OR query = '-- ping'").Scan(&lost)
	})
	if lost == 0 {
		c.t.Error("no connection was listening")
	}
	hold()
}

func failChannel(c *cluster, _ *rand.Rand, hold func()) {
	c.hooks.RespondWith(http.StatusBadGateway)
	hold()
	c.hooks.RespondWith(http.StatusOK)
}

func rollingRestart(c *cluster, _ *rand.Rand, _ func()) {
	for _, m := range c.members {
		if code := m.Stop(); code != 0 {
			c.t.Errorf("a %s process exited with %d", m.role, code)
		}
		c.start(m)
	}
}
