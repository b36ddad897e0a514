package status

import (
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/gorilla/feeds"

	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/ical"
	views "stillup/views/status"
	"stillup/views/ui"
)

const feedTime = "Jan 2, 2006, 15:04 MST"

func (v visit) feed(path string) (*document, error) {
	feed := feeds.Feed{
		Title:       v.page.Title,
		Description: "Incidents and maintenance",
		Link:        &feeds.Link{Href: v.page.URL},
		Author:      &feeds.Author{Name: v.page.Title},
		Updated:     v.page.UpdatedAt,
	}
	for _, incident := range v.latest {
		feed.Add(v.incidentItem(incident))
	}
	for _, window := range v.board.Maintenance {
		if !window.Repeat {
			feed.Add(v.maintenanceItem(window))
		}
	}
	feed.Sort(func(a, b *feeds.Item) bool { return a.Created.After(b.Created) })
	for _, item := range feed.Items {
		if item.Updated.After(feed.Updated) {
			feed.Updated = item.Updated
		}
	}
	if path == "/history.rss" {
		rss := (&feeds.Rss{Feed: &feed}).RssFeed()
		rss.ManagingEditor = "" // RSS allows only an email address here.
		body, err := feeds.ToXML(rss)
		if err != nil {
			return nil, fmt.Errorf("encode RSS feed of status page %s: %w", v.page.ID, err)
		}
		return newDocument("application/rss+xml; charset=utf-8", []byte(body)), nil
	}
	body, err := feed.ToAtom()
	if err != nil {
		return nil, fmt.Errorf("encode Atom feed of status page %s: %w", v.page.ID, err)
	}
	return newDocument("application/atom+xml; charset=utf-8", []byte(body)), nil
}

func (v visit) incidentItem(incident statuspage.Incident) *feeds.Item {
	var body strings.Builder
	if incident.Postmortem != "" {
		body.WriteString("<p><strong>Post-mortem</strong></p>" + statuspage.HTML(incident.Postmortem))
	}
	for _, update := range slices.Backward(incident.Updates) {
		when := update.At.In(v.page.Zone()).Format(feedTime)
		body.WriteString("<p><strong>" + ui.Sentence(string(update.Status)) + "</strong>, " + when + "</p>" + statuspage.HTML(update.Body))
	}
	return &feeds.Item{
		Id:          incident.ID.URN(),
		IsPermaLink: "false",
		Title:       incident.Title,
		Link:        &feeds.Link{Href: v.page.URL + "/incidents/" + incident.ID.String()},
		Description: body.String(),
		Created:     incident.Latest().At,
		Updated:     incident.UpdatedAt,
	}
}

func (v visit) maintenanceItem(window statuspage.Maintenance) *feeds.Item {
	zone := v.page.Zone()
	link := v.page.URL
	if window.Phase(v.board.Now) == statuspage.Completed {
		link += "?day=" + window.StartsAt.In(zone).Format(views.DayLayout)
	}
	when := window.StartsAt.In(zone).Format(feedTime) + " to " + window.EndsAt.In(zone).Format(feedTime)
	return &feeds.Item{
		Id:          window.ID.URN(),
		IsPermaLink: "false",
		Title:       "Maintenance: " + window.Title,
		Link:        &feeds.Link{Href: link},
		Description: "<p><strong>" + html.EscapeString(when) + "</strong></p>" + statuspage.HTML(window.Description),
		Created:     window.UpdatedAt,
		Updated:     window.UpdatedAt,
	}
}

// calendar returns the page's maintenance windows as an iCalendar feed.
func (v visit) calendar() (*document, error) {
	feed := ical.Calendar{Product: "Maintenance", Name: v.page.Title + " maintenance"}
	for _, window := range v.board.Maintenance {
		feed.Events = append(feed.Events, ical.Event{
			UID:         window.ID.String(),
			Stamp:       window.UpdatedAt,
			Start:       window.StartsAt,
			End:         window.EndsAt,
			Summary:     window.Title,
			Description: new(strings.Join(statuspage.Paragraphs(window.Description), "\n")),
			URL:         v.page.URL,
		})
	}
	return newDocument("text/calendar; charset=utf-8", []byte(feed.String())), nil
}
