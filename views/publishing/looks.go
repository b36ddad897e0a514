// Package publishing draws the signed-in side of status pages and maintenance.
package publishing

import (
	"context"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	"stillup/views/ui"
)

// PageURL is where a status page is managed.
func PageURL(id uuid.UUID) string { return "/status-pages/" + id.String() }

// IncidentURL is where a page's incident is managed.
func IncidentURL(page, id uuid.UUID) string { return PageURL(page) + "/incidents/" + id.String() }

func canEdit(ctx context.Context) bool { return ui.FrameOf(ctx).CanEdit }

func statusLook(status statuspage.Status) ui.Look {
	look := ui.StateLook(string(status.State()))
	look.Label = status.Label()
	return look
}

var stageLooks = map[statuspage.Stage]ui.Look{
	statuspage.Investigating: {Label: "Investigating", Icon: "search", Tone: ui.Bad},
	statuspage.Identified:    {Label: "Identified", Icon: "alert", Tone: ui.Warn},
	statuspage.Monitoring:    {Label: "Monitoring", Icon: "activity", Tone: ui.Info},
	statuspage.Resolved:      {Label: "Resolved", Icon: "check", Tone: ui.Good},
}

var accessLooks = map[statuspage.Access]ui.Look{
	statuspage.Public:   {Label: "Public", Icon: "globe", Tone: ui.Good},
	statuspage.Unlisted: {Label: "Unlisted", Icon: "link", Tone: ui.Neutral},
	statuspage.Password: {Label: "Password", Icon: "lock", Tone: ui.Info},
	statuspage.Members:  {Label: "Members only", Icon: "users", Tone: ui.Info},
}

var phaseLooks = map[string]ui.Look{
	statuspage.Scheduled:  {Label: "Scheduled", Icon: "calendar", Tone: ui.Accent},
	statuspage.InProgress: {Label: "In progress", Icon: "wrench", Tone: ui.Info},
	statuspage.Completed:  {Label: "Completed", Icon: "check", Tone: ui.Neutral},
}

func options[T ~string](values ...T) (all []ui.Option) {
	for _, value := range values {
		all = append(all, ui.Option{Value: string(value), Label: ui.Sentence(strings.ReplaceAll(string(value), "_", " "))})
	}
	return all
}

func componentOptions(page *statuspages.Page) (all []ui.Option) {
	for _, c := range page.Components {
		all = append(all, ui.Option{Value: c.ID.String(), Label: c.Name, Hint: c.Group})
	}
	return all
}

func tabs(page *statuspages.Page, current string) (links []ui.Link) {
	for _, tab := range []ui.Link{{Label: "Overview"}, {Label: "Subscribers", URL: "/subscribers"}, {Label: "Sharing", URL: "/sharing"}} {
		links = append(links, ui.Link{Label: tab.Label, URL: PageURL(page.ID) + tab.URL, Current: tab.Label == current})
	}
	return links
}

func nextPage(cursor string) string {
	if cursor == "" {
		return ""
	}
	return "?cursor=" + cursor
}
