package main

import (
	"context"
	"fmt"
	"time"
)

func init() { scenarios["large"] = large }

func large(r *run) {
	l := r.startLoad(r.startSite(), 100_000, 30, 0)
	window := lasting(10 * time.Minute)
	go l.reportLevels(window, 5)
	perCheck := l.measure(window)
	l.reportMemory(memoryBudgetMB(l.monitors))
	l.reportRestart()
	l.compareWithBareLoop(perCheck)
}

// reportLevels shows whether memory and the database level off.
func (l *load) reportLevels(window time.Duration, samples int) {
	for n := range samples {
		time.Sleep(window / time.Duration(samples))
		var size float64
		if err := l.services.Store.Pool.QueryRow(context.Background(), "SELECT pg_database_size(current_database()) / 1e6").Scan(&size); err != nil {
			l.Logf("%v", err)
		}
		figure(fmt.Sprint("after ", window/time.Duration(samples)*time.Duration(n+1)), "app %.0f MB, PostgreSQL %.0f MB", memoryMB(l.app.PID(), "VmRSS"), size)
	}
}

// reportRestart starts everything again, the engines too, and looks at the first seconds.
func (l *load) reportRestart() {
	l.app.Stop()
	time.Sleep(10 * time.Second)
	began := time.Now()
	l.app = l.Start("serve")
	time.Sleep(25 * time.Second)
	l.connect(l.stack)
	l.record()
	var first int64
	var busiest uint64
	l.check(l.clickHouse.QueryRow(context.Background(), `
		SELECT min(first), max(checks) FROM (
			SELECT min(run + lateness_ms) AS first, count() AS checks FROM results WHERE run >= ? GROUP BY intDiv(run + lateness_ms, 1000))`,
		began.UnixMilli()).Scan(&first, &busiest))
	targetUnder("from start to the first check", time.UnixMilli(first).Sub(began), 5*time.Second)
	steady := l.monitors / l.interval
	target("checks in the busiest second after it", fmt.Sprint(busiest), fmt.Sprintf("near the steady %d", steady), int(busiest) < steady*5/4)
}
