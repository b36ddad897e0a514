package main

import (
	"context"
	"fmt"
	"time"

	"stillup/internal/service/health"
)

func init() { scenarios["overload"] = overload }

// overload schedules more TLS handshakes than two cores can do. Runs must be missed; nothing else may suffer.
func overload(r *run) {
	ctx := context.Background()
	l := r.startLoad(r.startTLSSite(), 30_000, 10, 0)
	from := time.Now()
	window := lasting(40 * time.Second)
	time.Sleep(window)
	state := l.services.Health.Report(ctx).Parts.Scheduler
	target("the scheduler in /health", state, health.Overloaded, state == health.Overloaded)
	l.record()
	var checks, failed uint64
	var p99 float64
	r.check(l.clickHouse.QueryRow(ctx, `SELECT count(), countIf(NOT ok), quantileExact(0.99)(dns + connect + tls + first_byte + transfer) / 10
		FROM results WHERE run + lateness_ms >= ?`, from.UnixMilli()).Scan(&checks, &failed, &p99))
	figure("checks a second, of 3,000 scheduled", "%.0f", float64(checks)/window.Seconds())
	target("healthy targets judged as failing", fmt.Sprint(failed), "none", failed == 0)
	figure("p99 of the response times measured", "%.0f ms", p99)
	figure("peak memory of the app", "%.0f MB", memoryMB(l.app.PID(), "VmHWM"))
}
