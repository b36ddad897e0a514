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
	m, err := h.Monitors.Get(ctx, who, web.ID(c))
	if err != nil {
		return err
	}
	page := views.MonitorPage{Monitor: m, Now: h.now(c)}
	longest := views.Periods[len(views.Periods)-1].Length
	histories, err := h.Monitors.Histories(ctx, who, []uuid.UUID{m.ID}, page.Now.Add(-longest), page.Now)
	if err != nil {
		return err
	}
	outages, err := h.Incidents.List(ctx, who, incidents.Query{MonitorID: m.ID, Paging: db.Paging{Limit: recentItems}})
	if err != nil {
		return err
	}
	sent, err := h.Channels.Deliveries(ctx, who, channels.DeliveryQuery{MonitorID: m.ID, Paging: db.Paging{Limit: recentItems}})
	if err != nil {
		return err
	}
	channels, err := h.Channels.List(ctx, who)
	if err != nil {
		return err
	}
	page.History = histories[m.ID]
	page.Incidents = outages.Items
	page.Deliveries = sent.Items
	page.NoChannels = len(channels) == 0
	page.Unheard = unheard(&m.Spec, channels)
	if !m.Spec.Polled() {
		return h.heartbeat(c, page)
	}
	page.Timings, err = h.timings(c, page)
	if err != nil && !fault.Is(err, fault.CodeUnavailable) {
		slog.Warn("could not read response times", "monitor", m.ID, "error", err)
	}
	return web.Render(c, views.Monitor(page))
}

func unheard(spec *monitor.Spec, channelList []channels.Channel) bool {
	return len(spec.Channels) == 0 && !slices.ContainsFunc(channelList, func(c channels.Channel) bool {
		return c.AllMonitors || slices.ContainsFunc(c.Tags, func(tag string) bool { return slices.Contains(spec.Tags, tag) })
	})
}

func (h handlers) timings(c *fiber.Ctx, page views.MonitorPage) (*views.Timings, error) {
	ctx, cancel := context.WithTimeout(c.UserContext(), timingsWait)
	defer cancel()
	who := web.Actor(c)
	t := &views.Timings{Period: views.PeriodFor(c.Query("range"), page.Now.Sub(page.CreatedAt))}
	t.From = page.Now.Add(-t.Period.Length)
	t.Step = h.Metrics.Step(t.From, page.Now, chartStep(t.Period.Length))
	var reads errgroup.Group
	reads.Go(func() (err error) {
		t.Points, t.Summary, err = h.Metrics.Recent(ctx, who.WorkspaceID, page.ID, t.From, page.Now, t.Step)
		return err
	})
	reads.Go(func() error {
		results, err := h.Monitors.Results(ctx, who, page.ID, metrics.ResultsQuery{Limit: recentResults})
		t.Results = results.Items
		return err
	})
	if len(page.Status.LatestVotes()) > 1 {
		reads.Go(func() (err error) {
			t.ByLocation, err = h.Metrics.SeriesByLocation(ctx, who.WorkspaceID, []uuid.UUID{page.ID}, t.From, page.Now, t.Step)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	return t, nil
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
	m, err := h.Monitors.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	query := metrics.ResultsQuery{Cursor: c.Query("cursor"), FailuresOnly: c.Query("show") == "failures"}
	found, err := h.Monitors.Results(c.UserContext(), web.Actor(c), m.ID, query)
	if err != nil {
		return err
	}
	return web.Render(c, views.Results(views.ResultsPage{
		ID:           m.ID,
		Name:         m.Spec.Name,
		FailuresOnly: query.FailuresOnly,
		Results:      found.Items,
		Next:         found.NextCursor,
	}))
}
