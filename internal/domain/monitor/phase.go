package monitor

import (
	"encoding/binary"
	"time"

	"github.com/google/uuid"
)

// Checks start in this many waves a second: enough that a burst does not slow
// its own checks, few enough that the process is not woken for each one.
const wavesPerSecond = 20

// Phase is the second of its interval in which a monitor is due: it runs at every
// Unix second s with s mod interval = phase. It comes from the id's random
// bits, so load is even and nothing drifts.
func Phase(id uuid.UUID, intervalSeconds int) int {
	return int(binary.BigEndian.Uint32(id[12:]) % uint32(intervalSeconds))
}

// RunIn is the number of the monitor's regular run in the given Unix second.
func RunIn(id uuid.UUID, second int64) Instant {
	wave := int64(binary.BigEndian.Uint16(id[10:]) % wavesPerSecond)
	return Instant(second*1000 + wave*(1000/wavesPerSecond))
}

// NextRun is the monitor's first regular run later than after.
func NextRun(id uuid.UUID, intervalSeconds int, after Instant) Instant {
	second := int64(after) / 1000
	run := RunIn(id, second-second%int64(intervalSeconds)+int64(Phase(id, intervalSeconds)))
	if run <= after {
		run = run.Add(time.Duration(intervalSeconds) * time.Second)
	}
	return run
}
