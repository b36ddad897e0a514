package main

import (
	"context"
	"fmt"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
)

func init() {
	scenarios["checks"] = func(r *run) {
		l := r.startLoad(r.startSite(), 10_000, 10, 0)
		perCheck := l.measure(lasting(time.Minute))
		l.reportAlertDelay(200)
		l.reportMemory(150)
		l.compareWithBareLoop(perCheck)
	}
	scenarios["hanging"] = func(r *run) { r.startLoad(r.startSite(), 10_000, 10, 1000).measure(lasting(time.Minute)) }
}

// load is an instance that checks many monitors; the last few hang until their timeout.
type load struct {
	*run
	*stack
	site                        site
	monitors, interval, hanging int
}

func (r *run) startLoad(site site, monitors, interval, hanging int) *load {
	l := &load{run: r, stack: r.startStack(), site: site, monitors: monitors, interval: interval, hanging: hanging}
	r.addMonitors(l.stack, monitors, func(n int) monitor.Spec {
		kind := "ok"
		if n >= monitors-hanging {
			kind = "hang"
		}
		return monitor.Spec{IntervalSeconds: interval, Settings: checkspec.Settings{Type: "http", Target: fmt.Sprintf("%s/%s/%d", l.site.URL, kind, n)}}
	})
	figure("load", "%d monitors at %d s, %d of them hanging", monitors, interval, hanging)
	// Until first checks, which are extra runs, are over.
	time.Sleep(min(time.Duration(monitors)*2*time.Millisecond, time.Duration(interval)*time.Second) + 8*time.Second)
	return l
}

// measure watches a whole number of intervals, and returns the CPU time per check.
func (l *load) measure(window time.Duration) usage {
	interval := time.Duration(l.interval) * time.Second
	rounds := max(int(window/interval), 1)
	from := time.Now()
	before := l.usage(l.Instance, l.app)
	to := from.Add(time.Duration(rounds) * interval)
	pause := longestPauseUntil(to)
	perCheck := l.usage(l.Instance, l.app).since(before).per(rounds * l.monitors)

	time.Sleep(3 * time.Second) // for the last results to be evaluated
	l.record()
	var stored, distinct uint64
	var p99, worst int64
	l.check(l.clickHouse.QueryRow(context.Background(), `
		SELECT count(), uniqExact(monitor_id, run), quantileExact(0.99)(lateness_ms), max(lateness_ms)
		FROM results WHERE ok AND run >= ? AND run < ?`, from.UnixMilli(), to.UnixMilli()).Scan(&stored, &distinct, &p99, &worst))
	due := rounds * (l.monitors - l.hanging)
	target("runs missed", fmt.Sprintf("%d of %d", due-int(distinct), due), "none", int(distinct) == due)
	target("results stored twice", fmt.Sprint(stored-distinct), "none", stored == distinct)
	targetUnder("p99 lateness", time.Duration(p99)*time.Millisecond, time.Second)
	figure("worst lateness", "%d ms", worst)
	figure("longest pause of the machine", "%d ms", pause.Milliseconds())
	figure("CPU per check", "%s", perCheck)
	l.reportLateSpans(from, to)
	return perCheck
}

// longestPauseUntil waits, and tells a host that stops the whole machine from an app that falls behind.
func longestPauseUntil(end time.Time) (longest time.Duration) {
	const nap = 100 * time.Millisecond
	for time.Now().Before(end) {
		before := time.Now().Round(0) // the monotonic clock can stop with the machine
		time.Sleep(min(nap, time.Until(end)))
		longest = max(longest, time.Since(before)-nap)
	}
	return longest
}

// reportLateSpans says when checks were late, to hold against a profile or a log.
func (l *load) reportLateSpans(from, to time.Time) {
	var starts []int64
	l.check(l.clickHouse.QueryRow(context.Background(), `
		SELECT arraySort(groupUniqArray(toInt64(intDiv(run - ?, 10000) * 10))) FROM results
		WHERE run >= ? AND run < ? AND (lateness_ms > 1000 OR NOT ok AND ?)`,
		from.UnixMilli(), from.UnixMilli(), to.UnixMilli(), l.hanging == 0).Scan(&starts))
	if len(starts) > 0 {
		figure("late or failed in the 10 s after second", "%v from %s", starts, from.Format(time.TimeOnly))
	}
}

func (l *load) record() {
	l.check(l.services.Recorder.Paused(context.Background(), func() error { return nil }))
}

// reportAlertDelay breaks some targets under the full load, and fixes them.
func (l *load) reportAlertDelay(broken int) {
	hooks := inbox.StartHooks(l.run)
	l.Webhook(hooks.URL)
	l.site.breakBelow(broken)
	instance.Eventually(l.run, "every down alert", func() bool { return len(hooks.All()) >= broken })
	l.site.breakBelow(0)
	instance.Eventually(l.run, "every up alert", func() bool { return len(hooks.All()) >= 2*broken })
	l.record()

	var delays []time.Duration
	for _, hook := range hooks.All() {
		// The second failure decides "down", and the first success "up".
		from := hook.Data.Incident.StartedAt
		skip := 1
		if hook.Type == "monitor.up" {
			from = hook.Data.Incident.ResolvedAt
			skip = 0
		}
		results := instance.All[instance.Result](l.Client, "/v1/monitors/"+hook.Data.Monitor.ID+"/results")
		last := len(results) - 1
		for results[last].CheckedAt.Before(from) {
			last--
		}
		deciding := results[last-skip]
		delays = append(delays, hook.At.Sub(deciding.CheckedAt)-time.Duration(deciding.DurationMS*float64(time.Millisecond)))
	}
	targetUnder(fmt.Sprintf("p99 from deciding result to webhook, of %d", len(delays)), percentile(delays, 99), time.Second)
}

func (l *load) reportMemory(limitMB float64) {
	peak := memoryMB(l.app.PID(), "VmHWM")
	target("peak memory of the app", fmt.Sprintf("%.0f MB", peak), fmt.Sprintf("under %.0f MB", limitMB), peak < limitMB)
	figure("its memory now", "%.0f MB of data, and %.0f MB of code mapped from disk", memoryMB(l.app.PID(), "RssAnon"), memoryMB(l.app.PID(), "RssFile"))
}

// compareWithBareLoop stops the instance, and returns its cost as a multiple of the loop's.
func (l *load) compareWithBareLoop(perCheck usage) float64 {
	l.app.Stop()
	bare := l.bareCPU(l.site.URL+"/ok/0", l.monitors/l.interval, lasting(20*time.Second))
	ratio := float64(perCheck.total()) / float64(bare)
	figure("CPU per request of a bare net/http loop", "%d µs; a check costs %.2f times that", bare.Microseconds(), ratio)
	return ratio
}
