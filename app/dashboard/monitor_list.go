package dashboard

import (
	"context"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/service/monitors"
	views "stillup/views/dashboard"
)

const (
	lastPage = 1_000_000
	// A slow ClickHouse must not hold up what PostgreSQL can show.
	pingWait    = 500 * time.Millisecond
	timingsWait = 3 * time.Second
)

func (h handlers) monitorList(c *fiber.Ctx) (err error) {
	ctx := c.UserContext()
	who := web.Actor(c)
	form := web.Form(c)
	page, _ := strconv.Atoi(form.Get("page"))
	list := views.MonitorList{Query: url.Values{}, Page: min(max(page, 1), lastPage)}
	for _, name := range []string{"q", "state", "tag", "type", "bars"} {
		list.Query.Set(name, form.Get(name))
	}
	// The counts read every monitor, as finding the rows does, so the two run concurrently.
	var overview errgroup.Group
	overview.Go(func() (err error) {
		list.NoHistory = h.historyUnavailable(ctx)
		list.Counts, err = h.Monitors.Counts(ctx, who)
		if err != nil {
			return err
		}
		list.Tags, err = h.Monitors.Tags(ctx, who)
		return err
	})
	found, err := h.Monitors.List(ctx, who, monitors.Query{
		Search:       form.Get("q"),
		Tag:          form.Get("tag"),
		Type:         form.Get("type"),
		State:        monitor.State(form.Get("state")),
		FailingFirst: true,
		Paging:       db.Paging{Limit: views.MonitorsPerPage, Cursor: strconv.Itoa((list.Page - 1) * views.MonitorsPerPage)},
	})
	overviewErr := overview.Wait()
	if err != nil {
		return err
	}
	if overviewErr != nil {
		return overviewErr
	}
	list.More = found.NextCursor != ""
	list.Rows, err = h.rows(c, found.Items, list.ByDay())
	if err != nil {
		return err
	}
	channelList, err := h.Channels.List(ctx, who)
	if err != nil {
		return err
	}
	list.NoChannels = len(channelList) == 0
	list.Broken = slices.DeleteFunc(channelList, func(c channels.Channel) bool { return c.BrokenReason == "" })
	return web.Render(c, views.Monitors(list))
}

func (h handlers) rows(c *fiber.Ctx, items []monitors.Monitor, byDay bool) ([]views.MonitorRow, error) {
	now := h.now(c)
	from := now.Add(-24 * time.Hour)
	days := monitor.DayStarts(now, 90)
	if byDay {
		from = days[0]
	}
	ids := make([]uuid.UUID, len(items))
	for i, m := range items {
		ids[i] = m.ID
	}
	histories, err := h.Monitors.Histories(c.UserContext(), web.Actor(c), ids, from, now)
	if err != nil {
		return nil, err
	}
	rows := make([]views.MonitorRow, len(items))
	for i, m := range items {
		rows[i] = views.MonitorRow{Monitor: m, Uptime: histories[m.ID].Uptime(from, now)}
		if byDay {
			rows[i].Days = histories[m.ID].Days(days)
		}
	}
	return rows, nil
}

// now is in the viewer's zone, so that days start at their midnight.
func (h handlers) now(c *fiber.Ctx) time.Time { return h.Store.Now().In(web.Frame(c).Zone) }

func (h handlers) historyUnavailable(ctx context.Context) bool {
	waiting, cancel := context.WithTimeout(ctx, pingWait)
	defer cancel()
	err := h.Metrics.Ping(waiting)
	if waiting.Err() != nil {
		return false // a server that is only busy is not worth a warning
	}
	return err != nil
}
