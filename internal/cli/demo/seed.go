package demo

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/domain/report"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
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
	// clock is the time that the services see while the history is replayed.
	now, began, clock time.Time

	components []statuspage.Component
	// published is the outage that the status page shows as an incident.
	published outage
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
	if err := d.Accounts.RenameWorkspace(ctx, owner, "Sample data"); err != nil {
		return "", err
	}
	if err := d.addStatusPage(ctx); err != nil {
		return "", err
	}
	if err := d.addAlerting(ctx); err != nil {
		return "", err
	}
	return d.addHeartbeat(ctx)
}

func (d *seeder) addMonitors(ctx context.Context) error {
	random := rand.New(rand.NewPCG(7, 0))
	for _, target := range samples {
		d.clock = d.began
		spec := monitor.Spec{
			Name:            target.name,
			Tags:            []string{target.tag},
			IntervalSeconds: 15,
			RetrySeconds:    2,
			Settings:        checkspec.Settings{Type: "http", Target: d.targets + target.path},
		}
		if target.slow {
			spec.DegradedAfterMS = 300
		}
		m, err := d.Monitors.Create(ctx, d.who, spec)
		if err != nil {
			return err
		}
		outages, err := d.generateHistory(ctx, m.ID, target, random)
		if err != nil {
			return err
		}
		err = d.Metrics.InsertResults(ctx, m.ID.String(), d.generateResults(m.ID, target, outages, random))
		// The demo also runs without ClickHouse.
		if err != nil && !fault.Is(err, fault.CodeUnavailable) {
			return err
		}
		if target.group != "" {
			d.components = append(d.components, statuspage.Component{Name: target.name, Group: target.group, MonitorID: m.ID})
		}
		if target.path == "/checkout" {
			d.published = outages[len(outages)-1]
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
	_, err = d.StatusPages.CreateIncident(ctx, d.who, page.ID, statuspage.IncidentSpec{
		Title:      "Sample: payments failing at checkout",
		Impact:     "major",
		Components: []uuid.UUID{page.Components[2].ID},
		Updates: []statuspage.IncidentUpdate{
			{Status: statuspage.Investigating, At: d.published.from, Body: "Some payments are failing. We are looking into it."},
			{Status: statuspage.Resolved, At: d.published.to, Body: "We rolled back a release, and payments work again. **No order was charged twice.**"},
		},
	}, statuspages.SkipSubscribers)
	if err != nil {
		return err
	}
	_, err = d.Maintenance.Create(ctx, d.who, maintenance.Spec{
		Title:           "Sample: database upgrade",
		Description:     "Checkout may pause for a few minutes.",
		StartsAt:        d.now.Truncate(day).Add(3*day + 2*time.Hour),
		DurationMinutes: 60,
		Monitors:        []uuid.UUID{d.components[2].MonitorID},
	})
	return err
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
	rotation, err := d.OnCall.CreateRotation(ctx, d.who, oncallservice.RotationSpec{
		Name:    "Sample rotation",
		Pattern: oncall.Pattern{People: []uuid.UUID{d.who.UserID}},
	})
	if err != nil {
		return err
	}
	_, err = d.OnCall.CreatePolicy(ctx, d.who, oncallservice.PolicySpec{
		Name: "Production",
		Tags: []string{"production"},
		Escalation: oncall.Escalation{
			Steps: []oncall.Step{{Rotations: []uuid.UUID{rotation.ID}}, {DelayMinutes: 10, Channels: []uuid.UUID{hook.ID}}},
		},
	})
	if err != nil {
		return err
	}
	_, err = d.Reports.Create(ctx, d.who, report.Spec{
		Name:  "Production",
		Days:  days,
		Terms: report.Terms{Scope: report.Scope{Tag: "production"}, SLO: 99.95},
	})
	return err
}

func (d *seeder) addHeartbeat(ctx context.Context) (string, error) {
	spec := monitor.Spec{
		Name:            "Order export job",
		Tags:            []string{"internal"},
		IntervalSeconds: 60,
		Settings:        checkspec.Settings{Type: "heartbeat"},
	}
	m, err := d.Monitors.Create(ctx, d.who, spec)
	if err != nil {
		return "", err
	}
	urls, err := d.Heartbeats.PingURLs(ctx, d.who, []uuid.UUID{m.ID})
	return urls[m.ID], err
}
