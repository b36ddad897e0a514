package status

import (
	"context"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/statuspages"
	views "stillup/views/status"
)

const earliestYear = 2000

func (v visit) front() (*document, error) {
	overview := v.overview(v.base)
	return htmlDocument(overview.Site, views.Front(overview))
}

func (v visit) widget() (*document, error) {
	overview := v.overview(v.base)
	d, err := htmlDocument(overview.Site, views.Widget(overview))
	if err != nil {
		return nil, err
	}
	d.policy = overview.Policy("*")
	return d, nil
}

func (v visit) logoImage() (*document, error) {
	if len(v.logo) == 0 {
		return nil, fiber.ErrNotFound
	}
	d := newDocument(statuspages.LogoType(v.logo), v.logo)
	d.policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox" // an SVG may hold scripts
	return d, nil
}

// serveArchived is serve for a document that needs queries of its own.
func (v visit) serveArchived(name string, build func(context.Context) (*document, error)) error {
	return v.sendCached(name, true, func() (*document, error) {
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
		defer cancel()
		select {
		case v.archive <- struct{}{}:
			defer func() { <-v.archive }()
			return build(ctx)
		case <-ctx.Done():
			return nil, fault.TooMany(time.Minute, "too many people are reading the history; try again in a moment")
		}
	})
}

func (v visit) incident(typed string) error {
	id, err := uuid.Parse(typed)
	if err != nil {
		return fiber.ErrNotFound
	}
	site := v.site(v.base)
	draw := func(i *statuspage.Incident) (*document, error) {
		return htmlDocument(site, views.Incident(site, i, v.version))
	}
	if n := slices.IndexFunc(v.board.Incidents, func(i statuspage.Incident) bool { return i.ID == id }); n >= 0 {
		return v.serve(id.String(), func() (*document, error) { return draw(&v.board.Incidents[n]) })
	}
	return v.serveArchived(id.String(), func(ctx context.Context) (*document, error) {
		i, err := v.StatusPages.Incident(ctx, statuspages.Visitor(v.page.WorkspaceID), v.page.ID, id)
		if err != nil {
			return nil, err
		}
		return draw(&i)
	})
}

func (v visit) day(typed string) error {
	day, err := time.Parse(views.DayLayout, typed)
	if err != nil {
		return fault.Invalid("day", "must be a date such as 2027-01-15")
	}
	address := func(d time.Time) string { return v.site(v.base).Home() + "?day=" + d.Format(views.DayLayout) }
	return v.period(day, day.AddDate(0, 0, 1), views.Period{
		Name:     day.Format("Monday, January 2, 2006"),
		Month:    v.monthAddress(day),
		Previous: address(day.AddDate(0, 0, -1)),
		Next:     address(day.AddDate(0, 0, 1)),
	})
}

func (v visit) month(typed string) error {
	if typed == "" {
		typed = v.board.Now.Format(views.MonthLayout)
	}
	month, err := time.Parse(views.MonthLayout, typed)
	if err != nil {
		return fault.Invalid("month", "must be a month such as 2027-01")
	}
	next := month.AddDate(0, 1, 0)
	return v.period(month, next, views.Period{
		Name:     month.Format("January 2006"),
		Previous: v.monthAddress(month.AddDate(0, -1, 0)),
		Next:     v.monthAddress(next),
	})
}

func (v visit) monthAddress(t time.Time) string {
	return v.base + "/history?month=" + t.Format(views.MonthLayout)
}

// period takes calendar dates, and shows the time between their starts in the page's zone.
func (v visit) period(first, next time.Time, view views.Period) error {
	from := statuspage.DayStart(first, v.page.Zone())
	to := statuspage.DayStart(next, v.page.Zone())
	if first.Year() < earliestYear || from.After(v.board.Now) {
		return fiber.ErrNotFound
	}
	view.Site = v.site(v.base)
	if to.After(v.board.Now) {
		view.Next = ""
	}
	if !from.After(v.beginning()) {
		view.Previous = ""
	}
	// The snapshot holds the last 90 days, so they need no database.
	if !from.Before(v.board.Bounds[0]) {
		return v.sendCached(view.Name, true, func() (*document, error) {
			view.Board = v.board.Part(from, to)
			return htmlDocument(view.Site, views.History(view))
		})
	}
	return v.serveArchived(view.Name, func(ctx context.Context) (_ *document, err error) {
		view.Board, err = v.StatusPages.Period(ctx, &v.page, from, to)
		if err != nil {
			return nil, err
		}
		return htmlDocument(view.Site, views.History(view))
	})
}

// beginning is where the links to earlier history stop.
func (v visit) beginning() time.Time {
	if len(v.latest) == latestIncidents {
		return time.Date(earliestYear, 1, 2, 0, 0, 0, 0, time.UTC)
	}
	times := []time.Time{v.page.CreatedAt, v.board.Bounds[0]}
	if len(v.latest) > 0 {
		times = append(times, v.latest[len(v.latest)-1].StartedAt)
	}
	return slices.MinFunc(times, time.Time.Compare)
}
