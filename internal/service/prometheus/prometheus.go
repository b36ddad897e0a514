// Package prometheus writes the Prometheus text format: a workspace's monitors
// under the names that existing dashboards know, and the instance's own metrics.
package prometheus

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/text"
	"stillup/internal/service/limits"
	"stillup/internal/service/monitors"
	"stillup/internal/service/operator"
)

const maxLabelLength = 200

var scrapesByWorkspace = limits.Rule{Name: "scrape", What: "scrapes", Max: 60, Window: time.Minute}

// Service serves scrapes.
type Service struct {
	Store    *db.Store
	Metrics  *metrics.Store
	Monitors *monitors.Service
	Operator *operator.Service

	mu     sync.Mutex
	trends map[uuid.UUID]*trends
}

// Scrape is what one scrape has read. Writing it needs no database.
type Scrape struct {
	now      time.Time
	subjects []subject
	instance []*dto.MetricFamily
}

// subject is what a scrape needs to know about one monitor.
type subject struct {
	id   uuid.UUID
	kind string
	// The labels that each family of names expects.
	kuma, blackbox []*dto.LabelPair
	state          monitor.State
	// suspect is true from a failure until it is confirmed or refuted.
	suspect bool
	last    *monitor.Result
	trend   *trend
}

// Workspace reads the monitors that are not paused, or only those with the tag.
// The operator's workspace gets the instance's metrics too, unless it asks for a tag.
func (s *Service) Workspace(ctx context.Context, who actor.Actor, tag string) (scrape Scrape, err error) {
	if !who.Operator {
		if err := scrapesByWorkspace.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
			return scrape, err
		}
	} else if tag == "" {
		scrape, err = s.Instance(ctx, who)
		if err != nil {
			return scrape, err
		}
	}
	scrape.now = s.Store.Now()
	tag = strings.ToLower(text.Cut(text.Line(tag), maxLabelLength))
	known := s.trendsOf(ctx, who)
	after := uuid.Nil
	for {
		rows, err := s.Store.MonitorsForMetrics(ctx, who.WorkspaceID, after, tag)
		if err != nil {
			return scrape, fmt.Errorf("read monitors for metrics: %w", err)
		}
		if len(rows) == 0 {
			return scrape, nil
		}
		for _, row := range rows {
			target, err := subjectOf(row)
			if err != nil {
				return scrape, err
			}
			target.trend = known[row.ID]
			after = row.ID
			scrape.subjects = append(scrape.subjects, target)
		}
	}
}

func subjectOf(row db.MonitorsForMetricsRow) (subject, error) {
	var status monitor.Status
	if err := pack.Unmarshal(row.Status, &status); err != nil {
		return subject{}, fmt.Errorf("decode the status of monitor %s: %w", row.ID, err)
	}
	if status.Last != nil {
		status.Last.Error = ""
		status.Last.Evidence = ""
	}
	address, host, port := splitTarget(row.Target)
	id := label("monitor_id", row.ID.String())
	name := label("monitor_name", row.Name)
	kind := label("monitor_type", row.Type)
	instance := cmp.Or(row.Target, row.Name)
	return subject{
		id:      row.ID,
		kind:    row.Type,
		state:   status.State,
		suspect: status.Streak > 0 && !status.Outage,
		last:    status.Last,
		kuma: []*dto.LabelPair{
			label("monitor_hostname", host), id, name, label("monitor_port", port), kind, label("monitor_url", address),
		},
		blackbox: []*dto.LabelPair{label("instance", instance), id, name},
	}, nil
}

// splitTarget gives a URL, or else a host and a port.
func splitTarget(target string) (address, host, port string) {
	if u, err := url.Parse(target); err == nil && u.Host != "" {
		return target, u.Hostname(), u.Port()
	}
	if host, port, err := net.SplitHostPort(target); err == nil {
		return "", host, port
	}
	return "", target, ""
}

func label(name, value string) *dto.LabelPair {
	return &dto.LabelPair{Name: &name, Value: new(text.Cut(value, maxLabelLength))}
}

// Write holds one family in memory at a time. A registry would hold, sort and check them all.
func (s Scrape) Write(w io.Writer) error {
	for _, gauge := range gauges {
		family := &dto.MetricFamily{Name: &gauge.name, Help: &gauge.help, Type: dto.MetricType_GAUGE.Enum()}
		for i := range s.subjects {
			target := &s.subjects[i]
			labels := target.kuma
			if strings.HasPrefix(gauge.name, "probe_") {
				labels = target.blackbox
			}
			gauge.read(target, s.now, func(value float64, more ...*dto.LabelPair) {
				metric := &dto.Metric{Label: append(slices.Clip(labels), more...), Gauge: &dto.Gauge{Value: &value}}
				family.Metric = append(family.Metric, metric)
			})
		}
		if err := write(w, family); err != nil {
			return err
		}
	}
	return write(w, s.instance...)
}

func write(w io.Writer, families ...*dto.MetricFamily) error {
	for _, family := range families {
		if len(family.Metric) == 0 {
			continue
		}
		if _, err := expfmt.MetricFamilyToText(w, family); err != nil {
			return fmt.Errorf("write metric %s: %w", family.GetName(), err)
		}
	}
	return nil
}
