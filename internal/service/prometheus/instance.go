package prometheus

import (
	"context"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"stillup/internal/domain/actor"
	"stillup/internal/pipeline/checker"
	"stillup/internal/service/health"
	"stillup/internal/service/operator"
)

// Instance reads the instance's own metrics, for the operator. All except the go_
// and process_ ones come from PostgreSQL, so any web process returns the same values.
func (s *Service) Instance(ctx context.Context, who actor.Actor) (Scrape, error) {
	overview, err := s.Operator.Overview(ctx, who)
	if err != nil {
		return Scrape{}, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { sink(out).overview(overview) }))
	families, err := registry.Gather()
	if err != nil {
		return Scrape{}, fmt.Errorf("gather the instance's metrics: %w", err)
	}
	return Scrape{instance: families}, nil
}

type sink chan<- prometheus.Metric

func describe(name, help string, labels prometheus.Labels) *prometheus.Desc {
	return prometheus.NewDesc("stillup_"+name, help, nil, labels)
}

func (out sink) gauge(name, help string, value float64, labels prometheus.Labels) {
	out <- prometheus.MustNewConstMetric(describe(name, help, labels), prometheus.GaugeValue, value)
}

func (out sink) overview(overview operator.Overview) {
	out.gauge("build_info", "The version of the process that was scraped.", 1, prometheus.Labels{"version": overview.Version})
	parts := map[string]string{
		"postgres":   overview.Parts.Postgres,
		"clickhouse": overview.Parts.ClickHouse,
		"scheduler":  overview.Parts.Scheduler,
	}
	for part, state := range parts {
		out.gauge("part_up", "1 while the part works.", oneIf(state != health.Down), prometheus.Labels{"part": part})
	}
	out.gauge("scheduler_overloaded", "1 while scheduling is held back for results to catch up.",
		oneIf(overview.Parts.Scheduler == health.Overloaded), nil)
	out.gauge("workspaces", "Workspaces.", float64(overview.Workspaces), nil)
	out.gauge("accounts", "Accounts.", float64(overview.People), nil)
	out.gauge("monitors", "Monitors of all workspaces.", float64(overview.Monitors), nil)
	out.gauge("workers", "Worker processes that are reporting.", float64(overview.Workers), nil)
	out.gauge("results_waiting", "Rows that wait in PostgreSQL for ClickHouse.", float64(overview.WaitingResults), nil)
	out.gauge("erasures_waiting", "Deleted workspaces whose measurements are still to be removed.", float64(overview.Erasures), nil)
	out.gauge("deliveries_pending", "Alerts that are still to be delivered.", float64(overview.PendingAlerts), nil)
	out.gauge("delivery_wait_seconds", "The age of the oldest alert that is still to be delivered.", overview.AlertWait.Seconds(), nil)
	for _, d := range overview.Deliveries {
		out.gauge("deliveries_recent", "Alerts raised in the last hour, by delivery status.",
			float64(d.Count), prometheus.Labels{"status": d.Status})
	}
	for _, queue := range overview.Queues {
		out.gauge("queue_depth", "Jobs that are ready and wait for a worker.", float64(queue.Depth), prometheus.Labels{"queue": queue.Name})
		out.gauge("queue_wait_seconds", "How long the oldest ready job has waited.", queue.Wait.Seconds(), prometheus.Labels{"queue": queue.Name})
	}
	for _, worker := range overview.Processes {
		out.worker(worker)
	}
}

func (out sink) worker(worker operator.Worker) {
	labels := prometheus.Labels{"worker": worker.ID.String(), "location": worker.Location}
	buckets := map[float64]uint64{}
	cumulative := uint64(0)
	for i, bound := range checker.LatenessBounds {
		cumulative += worker.Late[i]
		buckets[bound] = cumulative
	}
	out <- prometheus.MustNewConstHistogram(
		describe("check_lateness_seconds", "How long after their due time checks began.", labels), worker.Checks, worker.LateSeconds, buckets)
	out <- prometheus.MustNewConstMetric(
		describe("checks_dropped_total", "Checks that could not begin within their interval.", labels),
		prometheus.CounterValue, float64(worker.Dropped))
}
