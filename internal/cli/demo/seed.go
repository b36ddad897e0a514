package demo

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/domain/report"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/probe"
	"stillup/internal/service"
	"stillup/internal/service/channels"
	oncallservice "stillup/internal/service/oncall"
	"stillup/internal/service/statuspages"
)

// Slug is the address of the sample status page.
const Slug = "sample"

type seeder struct {
	*service.Services
	who     actor.Actor
	targets string
	// clock is what the operations take for now, while the past is played.
	now, began, clock time.Time

	components []statuspage.Component
	// told is an outage that the status page tells customers of.
	told outage
}

// Seed fills the owner's empty workspace, and returns the URL that the sample job should ping.
// Nothing else may be using the services meanwhile.
func Seed(ctx context.Context, services *service.Services, owner actor.Actor, targets string) (pingURL string, err error) {
	realClock := services.Store.Now
	defer func() { services.Store.Now = realClock }()
	d := &seeder{Services: services, who: owner, targets: targets, now: realClock()}
	d.began = d.now.Add(-days * day)
	services.Store.Now = func() time.Time { return d.clock }

	if err := d.addMonitors(ctx); err != nil {
		return "", err
	}
	d.clock = d.now
	if err := errors.Join(d.Accounts.RenameWorkspace(ctx, owner, "Sample data"), d.addStatusPage(ctx), d.addAlerting(ctx)); err != nil {
		return "", err
	}
	return d.addHeartbeat(ctx)
}

func (d *seeder) addMonitors(ctx context.Context) error {
	random := rand.New(rand.NewPCG(7, 0))
	for _, s := range samples {
		d.clock = d.began
		spec := monitor.Spec{
			Name:            s.name,
			Tags:            []string{s.tag},
			IntervalSeconds: 15,
			RetrySeconds:    2,
			Settings:        probe.Settings{Type: "http", Target: d.targets + s.path},
		}
		if s.slow {
			spec.DegradedAfterMS = 300
		}
		m, err := d.Monitors.Create(ctx, d.who, spec)
		if err != nil {
			return err
		}
		outages, err := d.makeUpHistory(ctx, m.ID, s, random)
		if err != nil {
			return err
		}
		if err := d.Metrics.InsertResults(ctx, m.ID.String(), d.makeUpTimings(m.ID, s, outages, random)); err != nil && !fault.Is(err, fault.CodeUnavailable) {
			return err
		}
		if s.group != "" {
			d.components = append(d.components, statuspage.Component{Name: s.name, Group: s.group, MonitorID: m.ID})
		}
		if s.path == "/checkout" {
			d.told = outages[len(outages)-1]
		}
	}
	return nil
}

func (d *seeder) addStatusPage(ctx context.Context) error {
	page, err := d.StatusPages.Create(ctx, d.who, statuspage.Spec{
		Slug:          Slug,
		Title:         "Sample Shop",
		Description:   "Sample data: the history on this page is made up.",
		ResponseTimes: true,
		Components:    d.components,
	})
	if err != nil {
		return err
	}
	_, incident := d.StatusPages.CreateIncident(ctx, d.who, page.ID, statuspage.IncidentSpec{
		Title:      "Sample: payments failing at checkout",
		Impact:     "major",
		Components: []uuid.UUID{page.Components[2].ID},
		Updates: []statuspage.IncidentUpdate{
			{Status: statuspage.Investigating, At: d.told.from, Body: "Some payments are failing. We are looking into it."},
			{Status: statuspage.Resolved, At: d.told.to, Body: "We rolled back a release, and payments work again. **No order was charged twice.**"},
		},
	}, statuspages.SkipSubscribers)
	_, maintenance := d.Maintenance.Create(ctx, d.who, maintenance.Spec{
		Title:           "Sample: database upgrade",
		Description:     "Checkout may pause for a few minutes.",
		StartsAt:        d.now.Truncate(day).Add(3*day + 2*time.Hour),
		DurationMinutes: 60,
		Monitors:        []uuid.UUID{d.components[2].MonitorID},
	})
	return errors.Join(incident, maintenance)
}

// addAlerting comes after the history, which must alert nobody.
func (d *seeder) addAlerting(ctx context.Context) error {
	hook, err := d.Channels.Create(ctx, d.who, channels.ChannelSpec{
		Name:    "Sample webhook",
		Type:    "webhook",
		Config:  &channel.Webhook{URL: d.targets + "/alerts"},
		Routing: channels.Routing{AllMonitors: true},
	})
	if err != nil {
		return err
	}
	rotation, err := d.OnCall.CreateRotation(ctx, d.who, oncallservice.RotationSpec{Name: "Sample rotation", Pattern: oncall.Pattern{People: []uuid.UUID{d.who.UserID}}})
	if err != nil {
		return err
	}
	_, policy := d.OnCall.CreatePolicy(ctx, d.who, oncallservice.PolicySpec{
		Name: "Production",
		Tags: []string{"production"},
		Escalation: oncall.Escalation{
			Steps: []oncall.Step{{Rotations: []uuid.UUID{rotation.ID}}, {DelayMinutes: 10, Channels: []uuid.UUID{hook.ID}}},
		},
	})
	_, saved := d.Reports.Create(ctx, d.who, report.Spec{
		Name:  "Production",
		Days:  days,
		Terms: report.Terms{Scope: report.Scope{Tag: "production"}, Objective: 99.95},
	})
	return errors.Join(policy, saved)
}

func (d *seeder) addHeartbeat(ctx context.Context) (string, error) {
	spec := monitor.Spec{
		Name:            "Order export job",
		Tags:            []string{"internal"},
		IntervalSeconds: 60,
		Settings:        probe.Settings{Type: "heartbeat"},
	}
	m, err := d.Monitors.Create(ctx, d.who, spec)
	if err != nil {
		return "", err
	}
	urls, err := d.Heartbeats.PingURLs(ctx, d.who, []uuid.UUID{m.ID})
	return urls[m.ID], err
}
