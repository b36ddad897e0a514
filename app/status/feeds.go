package status

import (
	"html"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gorilla/feeds"

	"stillup/internal/domain/statuspage"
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
	for _, i := range v.latest {
		feed.Add(v.incidentItem(i))
	}
	for _, m := range v.board.Maintenance {
		if !m.Repeat {
			feed.Add(v.maintenanceItem(m))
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
		rss.ManagingEditor = "" // it must be a mail address
		body, err := feeds.ToXML(rss)
		return newDocument("application/rss+xml; charset=utf-8", []byte(body)), err
	}
	body, err := feed.ToAtom()
	return newDocument("application/atom+xml; charset=utf-8", []byte(body)), err
}

func (v visit) incidentItem(i statuspage.Incident) *feeds.Item {
	var body strings.Builder
	if i.Postmortem != "" {
		body.WriteString("<p><strong>Post-mortem</strong></p>" + statuspage.HTML(i.Postmortem))
	}
	for _, u := range slices.Backward(i.Updates) {
		body.WriteString("<p><strong>" + ui.Sentence(string(u.Status)) + "</strong>, " + u.At.In(v.page.Zone()).Format(feedTime) + "</p>" + statuspage.HTML(u.Body))
	}
	return &feeds.Item{
		Id:          i.ID.URN(),
		IsPermaLink: "false",
		Title:       i.Title,
		Link:        &feeds.Link{Href: v.page.URL + "/incidents/" + i.ID.String()},
		Description: body.String(),
		Created:     i.Latest().At,
		Updated:     i.UpdatedAt,
	}
}

func (v visit) maintenanceItem(m statuspage.Maintenance) *feeds.Item {
	zone := v.page.Zone()
	link := v.page.URL
	if m.Phase(v.board.Now) == statuspage.Completed {
		link += "?day=" + m.StartsAt.In(zone).Format(views.DayLayout)
	}
	when := m.StartsAt.In(zone).Format(feedTime) + " to " + m.EndsAt.In(zone).Format(feedTime)
	return &feeds.Item{
		Id:          m.ID.URN(),
		IsPermaLink: "false",
		Title:       "Maintenance: " + m.Title,
		Link:        &feeds.Link{Href: link},
		Description: "<p><strong>" + html.EscapeString(when) + "</strong></p>" + statuspage.HTML(m.Description),
		Created:     m.UpdatedAt,
		Updated:     m.UpdatedAt,
	}
}

// calendar is the page's maintenance as iCalendar (RFC 5545).
func (v visit) calendar() (*document, error) {
	stamp := func(t time.Time) string { return t.UTC().Format("20060102T150405Z") }
	lines := []string{"BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Stillup//Maintenance//EN", "X-WR-CALNAME:" + calendarText.Replace(v.page.Title+" maintenance")}
	for _, m := range v.board.Maintenance {
		lines = append(lines, "BEGIN:VEVENT", "UID:"+m.ID.String(), "DTSTAMP:"+stamp(m.UpdatedAt), "DTSTART:"+stamp(m.StartsAt), "DTEND:"+stamp(m.EndsAt),
			"SUMMARY:"+calendarText.Replace(m.Title), "DESCRIPTION:"+calendarText.Replace(strings.Join(statuspage.Paragraphs(m.Description), "\n")),
			"URL:"+v.page.URL, "TRANSP:TRANSPARENT", "END:VEVENT")
	}
	var body []byte
	for _, line := range append(lines, "END:VCALENDAR") {
		body = appendFolded(body, line)
	}
	return newDocument("text/calendar; charset=utf-8", body), nil
}

var calendarText = strings.NewReplacer(`\`, `\\`, ";", `\;`, ",", `\,`, "\n", `\n`, "\r", "")

// appendFolded keeps lines to 75 bytes without splitting a character.
func appendFolded(out []byte, line string) []byte {
	for room := 75; len(line) > room; room = 74 {
		for !utf8.RuneStart(line[room]) {
			room--
		}
		out = append(append(out, line[:room]...), "\r\n "...)
		line = line[room:]
	}
	return append(append(out, line...), "\r\n"...)
}
