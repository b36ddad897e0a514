// Package e2e drives the real binary, as people and their scripts do.
package e2e

import (
	"testing"

	"stillup/internal/testenv"
	"stillup/internal/testenv/instance"
)

func TestMain(m *testing.M) {
	testenv.AtExit(instance.RemoveBinary)
	testenv.Main(m)
}

// prepare gives an instance databases of its own on the engines that all tests share.
func prepare(t *testing.T, settings ...string) *instance.Instance {
	t.Helper()
	return instance.New(t, append([]string{
		"DATABASE_URL=" + testenv.MigratedPostgresURL(t), "CLICKHOUSE_URL=" + testenv.ClickHouseURL(t), "STILLUP_SECRET_KEY=a key for tests only",
	}, settings...)...)
}

// serve starts web and worker in one process.
func serve(t *testing.T, settings ...string) *instance.Instance {
	t.Helper()
	i := prepare(t, settings...)
	i.Start("serve")
	return i
}

// watch adds a monitor that checks the target every second.
func watch(i *instance.Instance, target string) string {
	i.T.Helper()
	return i.Create("/v1/monitors", `{"type": "http", "target": %q, "interval_seconds": 1}`, target)
}
