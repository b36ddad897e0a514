package main

import (
	"fmt"
	"time"
)

func init() {
	scenarios["cost-200"] = func(r *run) { r.cost(r.startSite(), 200, 2) }
	scenarios["cost-2000"] = func(r *run) { r.cost(r.startSite(), 2000, 1.5) }
	// Two cores cannot carry both ends of 2,000 handshakes a second, not even for the bare loop.
	scenarios["cost-https"] = func(r *run) { r.cost(r.startTLSSite(), 800, 1.5) }
	scenarios["idle"] = idle
}

// cost compares a check, with both databases, to a request of the bare loop.
func (r *run) cost(site site, perSecond int, limit float64) {
	l := r.startLoad(site, perSecond*10, 10, 0)
	perCheck := l.measure(lasting(40 * time.Second))
	l.reportMemory(memoryBudgetMB(l.monitors))
	ratio := l.compareWithBareLoop(perCheck)
	target("times the bare loop", fmt.Sprintf("%.2f", ratio), fmt.Sprintf("at most %.1f", limit), ratio <= limit)
}

func memoryBudgetMB(monitors int) float64 { return 60 + float64(monitors)*2/1000 }

func idle(r *run) {
	l := r.startLoad(r.startSite(), 20, 60, 0)
	window := lasting(time.Minute)
	before := r.usage(l.Instance, l.app)
	time.Sleep(window)
	spent := r.usage(l.Instance, l.app).since(before)
	share := 100 * float64(spent.total()) / float64(window)
	figure("CPU per second", "%s", spent.per(int(window.Seconds())))
	target("all processes", fmt.Sprintf("%.1f%% of a core", share), "under 2%", share < 2)
	l.reportMemory(memoryBudgetMB(l.monitors))
}
