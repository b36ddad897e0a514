package dashboard

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"stillup/app/web"
	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	views "stillup/views/dashboard"
)

const (
	chartPoints   = 120
	recentResults = 10
	recentItems   = 5
)

func (h handlers) monitor(c *fiber.Ctx) error {
	ctx := c.UserContext()
	who := web.Actor(c)
	stored, err := h.Monitors.Get(ctx, who, web.ID(c))
	if err != nil {
		return err
	}
	page := views.MonitorPage{Monitor: stored, Now: h.now(c)}
	longest := views.Periods[len(views.Periods)-1].Length
	histories, err := h.Monitors.Histories(ctx, who, []uuid.UUID{stored.ID}, page.Now.Add(-longest), page.Now)
	if err != nil {
		return err
	}
	outages, err := h.Incidents.List(ctx, who, incidents.Query{MonitorID: stored.ID, Paging: db.Paging{Limit: recentItems}})
	if err != nil {
		return err
	}
	sent, err := h.Channels.Deliveries(ctx, who, channels.DeliveryQuery{MonitorID: stored.ID, Paging: db.Paging{Limit: recentItems}})
	if err != nil {
		return err
	}
	allChannels, err := h.Channels.List(ctx, who)
	if err != nil {
		return err
	}
	page.History = histories[stored.ID]
	page.Incidents = outages.Items
	page.Deliveries = sent.Items
	page.NoChannels = len(allChannels) == 0
	page.Unheard = !hasChannel(&stored.Spec, allChannels)
	if !stored.Spec.Polled() {
		return h.heartbeat(c, page)
	}
	page.Timings, err = h.timings(c, page)
	if err != nil && !fault.Is(err, fault.CodeUnavailable) {
		slog.Warn("failed to read response times", "monitor_id", stored.ID, "workspace_id", who.WorkspaceID, "error", err)
	}
	return web.Render(c, views.Monitor(page))
}

// hasChannel reports whether any channel receives the monitor's alerts.
func hasChannel(spec *monitor.Spec, all []channels.Channel) bool {
	if len(spec.Channels) > 0 {
		return true
	}
	return slices.ContainsFunc(all, func(channel channels.Channel) bool {
		sharesTag := slices.ContainsFunc(channel.Tags, func(tag string) bool { return slices.Contains(spec.Tags, tag) })
		return channel.AllMonitors || sharesTag
	})
}

func (h handlers) timings(c *fiber.Ctx, page views.MonitorPage) (*views.Timings, error) {
	ctx, cancel := context.WithTimeout(c.UserContext(), timingsWait)
	defer cancel()
	who := web.Actor(c)
	timings := &views.Timings{Period: views.PeriodFor(c.Query("range"), page.Now.Sub(page.CreatedAt))}
	timings.From = page.Now.Add(-timings.Period.Length)
	timings.Step = h.Metrics.Step(timings.From, page.Now, chartStep(timings.Period.Length))
	var reads errgroup.Group
	reads.Go(func() (err error) {
		timings.Points, timings.Summary, err = h.Metrics.Recent(ctx, who.WorkspaceID, page.ID, timings.From, page.Now, timings.Step)
		return err
	})
	reads.Go(func() error {
		results, err := h.Monitors.Results(ctx, who, page.ID, metrics.ResultsQuery{Limit: recentResults})
		timings.Results = results.Items
		return err
	})
	if len(page.Status.LatestVotes()) > 1 {
		reads.Go(func() (err error) {
			ids := []uuid.UUID{page.ID}
			timings.ByLocation, err = h.Metrics.SeriesByLocation(ctx, who.WorkspaceID, ids, timings.From, page.Now, timings.Step)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	return timings, nil
}

// chartStep is whole days where it can be, since those have a rollup of their own.
func chartStep(period time.Duration) time.Duration {
	const day = 24 * time.Hour
	step := (period / chartPoints).Truncate(time.Second)
	if step > day {
		return step.Truncate(day)
	}
	return step
}

func (h handlers) results(c *fiber.Ctx) error {
	stored, err := h.Monitors.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	query := metrics.ResultsQuery{Cursor: c.Query("cursor"), FailuresOnly: c.Query("show") == "failures"}
	found, err := h.Monitors.Results(c.UserContext(), web.Actor(c), stored.ID, query)
	if err != nil {
		return err
	}
	return web.Render(c, views.Results(views.ResultsPage{
		ID:           stored.ID,
		Name:         stored.Spec.Name,
		FailuresOnly: query.FailuresOnly,
		Results:      found.Items,
		Next:         found.NextCursor,
	}))
}
