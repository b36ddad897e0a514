package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"stillup/db/local"
	"stillup/internal/testenv/instance"
)

// Linux reports CPU time in hundredths of a second.
const clockTick = 10 * time.Millisecond

// stat returns the fields of /proc/PID/stat that follow the command's name.
func stat(pid int) []string {
	raw, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return strings.Fields(string(raw[strings.LastIndexByte(string(raw), ')')+1:]))
}

// cpuOf is the user and system time of a process and of its children that have ended.
func cpuOf(pid int) (total time.Duration) {
	fields := stat(pid)
	for i := 11; i <= 14 && i < len(fields); i++ {
		ticks, _ := strconv.Atoi(fields[i])
		total += time.Duration(ticks) * clockTick
	}
	return total
}

// cpuOfFamily adds the children that still run, as PostgreSQL's backends do.
func cpuOfFamily(parent int) time.Duration {
	total := cpuOf(parent)
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			if fields := stat(pid); len(fields) > 1 && fields[1] == strconv.Itoa(parent) {
				total += cpuOf(pid)
			}
		}
	}
	return total
}

// memoryMB reads a line of /proc/PID/status, such as VmRSS, or VmHWM for the peak.
func memoryMB(pid int, line string) float64 {
	raw, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(raw), line+":")
	var kB float64
	_, _ = fmt.Sscan(rest, &kB)
	return kB * 1024 / 1e6
}

// usage is the CPU time of all three parts of an instance.
type usage struct{ app, postgres, clickHouse time.Duration }

func (r *run) usage(i *instance.Instance, app *instance.Process) usage {
	postgres, err := local.PostgresPID(i.DataDir)
	r.check(err)
	clickHouse, err := local.ClickHousePID(i.DataDir)
	r.check(err)
	return usage{cpuOf(app.PID()), cpuOfFamily(postgres), cpuOf(clickHouse)}
}

func (u usage) since(before usage) usage {
	return usage{u.app - before.app, u.postgres - before.postgres, u.clickHouse - before.clickHouse}
}

func (u usage) per(n int) usage {
	d := time.Duration(n)
	return usage{u.app / d, u.postgres / d, u.clickHouse / d}
}

func (u usage) total() time.Duration { return u.app + u.postgres + u.clickHouse }

func (u usage) String() string {
	return fmt.Sprintf("%d µs (app %d, PostgreSQL %d, ClickHouse %d)",
		u.total().Microseconds(), u.app.Microseconds(), u.postgres.Microseconds(), u.clickHouse.Microseconds())
}
