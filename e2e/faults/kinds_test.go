//go:build linux

package faults

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"github.com/Shopify/toxiproxy/v2"

	"stillup/db/local"
	"stillup/internal/testenv/rig"
)

// injection breaks something, calls hold, and mends it.
type injection func(c *cluster, random *rand.Rand, hold func())

var faults = []struct {
	name   string
	inject injection
}{
	{"kill -9 of any process", kill(anyMember)},
	{"kill -9 of the leader", kill(theLeader)},
	{"SIGSTOP of any process", freeze(anyMember)},
	{"SIGSTOP of the leader", freeze(theLeader)},
	{"PostgreSQL restarted", restart(local.PostgresPID, syscall.SIGQUIT)},
	{"PostgreSQL slow", poison(postgresProxy, `"type": "latency", "attributes": {"latency": 60, "jitter": 40}`)},
	{"PostgreSQL cut off", poison(postgresProxy, `"type": "timeout"`)},
	{"PostgreSQL's disk full", fillDisk(local.PostgresPID)},
	{"ClickHouse restarted", restart(local.ClickHousePID, syscall.SIGKILL)},
	{"ClickHouse slow", poison(clickHouseProxy, `"type": "latency", "attributes": {"latency": 1500}`)},
	{"ClickHouse cut off", poison(clickHouseProxy, `"type": "timeout"`)},
	{"ClickHouse's disk full", fillDisk(local.ClickHousePID)},
	{"LISTEN connections lost", loseListeners},
	{"the channel fails", failChannel},
	{"a rolling restart", rollingRestart},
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

// poison acts on the replies only, so that a cut also loses the answers to commits that were made.
func poison(proxyOf func(*cluster) *toxiproxy.Proxy, toxic string) injection {
	return func(c *cluster, _ *rand.Rand, hold func()) {
		toxics := proxyOf(c).Toxics
		rig.Must(toxics.AddToxicJson(strings.NewReader(`{"name": "fault", ` + toxic + `}`)))
		hold()
		c.check(toxics.RemoveToxic(c.t.Context(), "fault"))
		c.awaitWeb()
	}
}

// fillDisk makes every write to a file fail, by the limit on file size, which unlike a mount needs no root.
func fillDisk(pidOf func(string) (int, error)) injection {
	return func(c *cluster, _ *rand.Rand, hold func()) {
		limitFiles(c, rig.Must(pidOf(c.enginesDir)), "0")
		hold()
		if pid, err := pidOf(c.enginesDir); err == nil {
			limitFiles(c, pid, "unlimited")
		}
		c.awaitWeb()
	}
}

// limitFiles acts on an engine and its children, as the user that they run as.
func limitFiles(c *cluster, engine int, size string) {
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", engine))
	for _, pid := range append([]string{strconv.Itoa(engine)}, strings.Fields(string(children))...) {
		info, err := os.Stat("/proc/" + pid)
		if err != nil {
			continue
		}
		cmd := exec.Command("prlimit", "--pid", pid, "--fsize="+size+":")
		if owner := info.Sys().(*syscall.Stat_t); int(owner.Uid) != os.Getuid() {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}}
		}
		if out, err := cmd.CombinedOutput(); err != nil && size == "0" && pid == strconv.Itoa(engine) {
			c.t.Fatalf("limit the engine's file size: %v: %s", err, out)
		}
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
	c.hooks.Answer(http.StatusBadGateway)
	hold()
	c.hooks.Answer(http.StatusOK)
}

func rollingRestart(c *cluster, _ *rand.Rand, _ func()) {
	for _, m := range c.members {
		if code := m.Stop(); code != 0 {
			c.t.Errorf("a %s process exited with %d", m.role, code)
		}
		c.start(m)
	}
}
