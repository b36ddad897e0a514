package prometheus

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"stillup/internal/domain/actor"
	"stillup/internal/pipeline/checker"
	"stillup/internal/service/health"
	"stillup/internal/service/operator"
)

// Instance reads the instance's own figures, for the operator. All but the go_
// and process_ ones come from PostgreSQL, so any web process gives the same.
func (s *Service) Instance(ctx context.Context, who actor.Actor) (Scrape, error) {
	condition, err := s.Operator.Overview(ctx, who)
	if err != nil {
		return Scrape{}, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { sink(out).condition(condition) }))
	families, err := registry.Gather()
	return Scrape{instance: families}, err
}

type sink chan<- prometheus.Metric

func describe(name, help string, labels prometheus.Labels) *prometheus.Desc {
	return prometheus.NewDesc("stillup_"+name, help, nil, labels)
}

func (out sink) gauge(name, help string, value float64, labels prometheus.Labels) {
	out <- prometheus.MustNewConstMetric(describe(name, help, labels), prometheus.GaugeValue, value)
}

func (out sink) condition(c operator.Overview) {
	out.gauge("build_info", "The version that answered.", 1, prometheus.Labels{"version": c.Version})
	for part, state := range map[string]string{"postgres": c.Parts.Postgres, "clickhouse": c.Parts.ClickHouse, "scheduler": c.Parts.Scheduler} {
		out.gauge("part_up", "1 while the part works.", oneIf(state != health.Down), prometheus.Labels{"part": part})
	}
	out.gauge("scheduler_overloaded", "1 while scheduling is held back for results to catch up.", oneIf(c.Parts.Scheduler == health.Overloaded), nil)
	out.gauge("workspaces", "Workspaces.", float64(c.Workspaces), nil)
	out.gauge("accounts", "Accounts.", float64(c.People), nil)
	out.gauge("monitors", "Monitors of all workspaces.", float64(c.Monitors), nil)
	out.gauge("workers", "Worker processes that are reporting.", float64(c.Workers), nil)
	out.gauge("results_waiting", "Rows that wait in PostgreSQL for ClickHouse.", float64(c.WaitingResults), nil)
	out.gauge("erasures_waiting", "Deleted workspaces whose measurements are still to be removed.", float64(c.Erasures), nil)
	out.gauge("deliveries_pending", "Alerts that are still to be delivered.", float64(c.PendingAlerts), nil)
	out.gauge("delivery_wait_seconds", "The age of the oldest alert that is still to be delivered.", c.AlertWait.Seconds(), nil)
	for _, d := range c.Deliveries {
		out.gauge("deliveries_recent", "Alerts raised in the last hour, by what has become of them.", float64(d.Count), prometheus.Labels{"status": d.Status})
	}
	for _, q := range c.Queues {
		out.gauge("queue_depth", "Jobs that are ready and wait for a worker.", float64(q.Depth), prometheus.Labels{"queue": q.Name})
		out.gauge("queue_wait_seconds", "How long the oldest of them has waited.", q.Wait.Seconds(), prometheus.Labels{"queue": q.Name})
	}
	for _, w := range c.Processes {
		out.worker(w)
	}
}

func (out sink) worker(w operator.Worker) {
	labels := prometheus.Labels{"worker": w.ID.String(), "location": w.Location}
	buckets := map[float64]uint64{}
	sofar := uint64(0)
	for i, bound := range checker.LatenessBounds {
		sofar += w.Late[i]
		buckets[bound] = sofar
	}
	out <- prometheus.MustNewConstHistogram(
		describe("check_lateness_seconds", "How long after their due time checks began.", labels), w.Checks, w.LateSeconds, buckets)
	out <- prometheus.MustNewConstMetric(
		describe("checks_dropped_total", "Checks that could not begin within their interval.", labels), prometheus.CounterValue, float64(w.Dropped))
}
