package heartbeat

import (
	"slices"
	"time"

	"stillup/internal/domain/monitor"
)

const (
	// ReportEvery is how often a web process confirms that it has committed every ping so far.
	ReportEvery = 500 * time.Millisecond
	// ReportRarely is enough while no deadline is that near.
	ReportRarely = 2 * time.Second
	// GoneAfter is how long a web process may be silent before it counts as dead.
	GoneAfter = 5 * time.Second
	// A load balancer goes on sending pings to a dead process for about this long.
	failover = 15 * time.Second
)

// Gap is a time in which Stillup may have lost pings.
type Gap struct {
	From monitor.Instant `cbor:"1,keyasint"`
	To   monitor.Instant `cbor:"2,keyasint"`
}

func (g Gap) overlap(from, to monitor.Instant) time.Duration {
	return min(g.To, to).Sub(max(g.From, from))
}

// Shift is a time in which one web process committed every ping that reached it.
type Shift struct {
	Since, Until monitor.Instant
	// Stopped is true if it ended with a graceful shutdown.
	Stopped bool
}

// Coverage works out when pings may have been lost, from shifts that are sorted by their start.
// Up to the horizon, every ping was either committed or sent during one of the gaps.
func Coverage(shifts []Shift, now monitor.Instant) (horizon monitor.Instant, gaps []Gap) {
	var covered, slowest monitor.Instant
	for i, shift := range shifts {
		if covered != 0 && shift.Since > covered {
			gaps = append(gaps, Gap{From: covered, To: shift.Since})
		}
		covered = max(covered, shift.Until)
		switch {
		case shift.Stopped:
		case now.Sub(shift.Until) < GoneAfter:
			slowest = monitor.Soonest(slowest, shift.Until)
		default:
			// Its share of the pings is lost until it is replaced or routed around.
			gap := Gap{From: shift.Until, To: shift.Until.Add(failover)}
			if next := slices.IndexFunc(shifts[i+1:], func(s Shift) bool { return s.Since >= shift.Until }); next >= 0 {
				gap.To = min(gap.To, shifts[i+1+next].Since)
			}
			gaps = append(gaps, gap)
		}
	}
	return min(monitor.Soonest(slowest, covered), now), merge(gaps)
}

func merge(gaps []Gap) (merged []Gap) {
	slices.SortFunc(gaps, func(a, b Gap) int { return int(a.From - b.From) })
	for _, gap := range gaps {
		last := len(merged) - 1
		if last >= 0 && gap.From <= merged[last].To {
			merged[last].To = max(merged[last].To, gap.To)
		} else if gap.To > gap.From {
			merged = append(merged, gap)
		}
	}
	return merged
}
