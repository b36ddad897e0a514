package heartbeat

import (
	"slices"
	"testing"
	"time"

	"stillup/internal/domain/monitor"
)

func TestGapsExcuseOnlyPingsThatMayHaveFallenIntoThem(t *testing.T) {
	minute := func(n int) monitor.Instant { return noon.Add(time.Duration(n) * time.Minute) }
	for name, tc := range map[string]struct {
		earlier []int
		gaps    []Gap
		down    int
	}{
		"in the middle of the period":         {gaps: []Gap{{From: minute(20), To: minute(25)}}, down: 70},
		"in the middle, after a double ping":  {earlier: []int{-1}, gaps: []Gap{{From: minute(20), To: minute(25)}}, down: 70},
		"over the due time":                   {gaps: []Gap{{From: minute(55), To: minute(200)}}, down: 270},
		"in the grace":                        {gaps: []Gap{{From: minute(63), To: minute(64)}}, down: 134},
		"when a quicker job usually pings":    {earlier: []int{-45}, gaps: []Gap{{From: minute(44), To: minute(46)}}, down: 116},
		"a second short one excuses no more":  {gaps: []Gap{{From: minute(63), To: minute(64)}, {From: minute(127), To: minute(128)}}, down: 134},
		"after the deadline had already gone": {gaps: []Gap{{From: minute(71), To: minute(90)}}, down: 70},
	} {
		t.Run(name, func(t *testing.T) {
			sender := every(time.Hour, 10*time.Minute)
			for _, n := range append(tc.earlier, 0) {
				sender.ping(Success, minute(n))
			}
			sender.gaps = tc.gaps
			sender.until(minute(1000))
			sender.wantDown(t, monitor.ReasonMissed, minute(tc.down))
		})
	}
}

func TestARunWhoseEndMayHaveBeenLostHasNotHung(t *testing.T) {
	sender := scheduled("0 * * * *", "", time.Minute)
	sender.plan.Limit = 20 * time.Minute
	sender.ping(Success, noon.Add(-50*time.Minute))
	sender.ping(Start, noon.Add(time.Second))
	sender.gaps = []Gap{{From: noon.Add(9 * time.Minute), To: noon.Add(11 * time.Minute)}}
	sender.until(noon.Add(3 * time.Hour))
	sender.wantDown(t, monitor.ReasonMissed, noon.Add(61*time.Minute))
}

func TestCoverage(t *testing.T) {
	const now = 100_000
	for name, tc := range map[string]struct {
		shifts  []Shift
		horizon monitor.Instant
		gaps    []Gap
	}{
		"never any web process":   {},
		"the slowest one decides": {shifts: []Shift{{Since: 1, Until: 99_900}, {Since: 2, Until: 99_400}}, horizon: 99_400},
		"all stopped":             {shifts: []Shift{{Since: 1, Until: 50_000, Stopped: true}}, horizon: 50_000},
		"a restart": {
			shifts:  []Shift{{Since: 1, Until: 50_000, Stopped: true}, {Since: 53_000, Until: now}},
			horizon: now,
			gaps:    []Gap{{From: 50_000, To: 53_000}},
		},
		"a kill and a quick restart": {
			shifts:  []Shift{{Since: 1, Until: 50_000}, {Since: 51_000, Until: now}},
			horizon: now,
			gaps:    []Gap{{From: 50_000, To: 51_000}},
		},
		"a rolling deploy": {shifts: []Shift{{Since: 1, Until: 50_000, Stopped: true}, {Since: 45_000, Until: now}}, horizon: now},
		"one of two killed": {
			shifts:  []Shift{{Since: 1, Until: 50_000}, {Since: 2, Until: now}},
			horizon: now,
			gaps:    []Gap{{From: 50_000, To: 65_000}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if horizon, gaps := Coverage(tc.shifts, now); horizon != tc.horizon || !slices.Equal(gaps, tc.gaps) {
				t.Errorf("got %d and %v", horizon, gaps)
			}
		})
	}
}
