// Package switching is the pages that import another product's file.
package switching

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"stillup/internal/formats/importer"
	"stillup/internal/service/imports"
	"stillup/views/ui"
)

const (
	rowsOnPage = 200
	// maxUploadBytes leaves room for the form's other fields within the server's limit.
	maxUploadBytes = 4<<20 - 16<<10
)

// ReportPage is one page of an upload's outcomes.
type ReportPage struct {
	imports.Upload
	Rows                    []imports.Outcome
	Summary, Previous, Next string
}

// rank is lower for outcomes that need more attention.
func rank(outcome imports.Outcome) int {
	switch {
	case outcome.Result == imports.Skipped:
		return 0
	case len(outcome.Notes) > 0 || outcome.PingURL != "":
		return 1
	case outcome.Result == imports.Added:
		return 2
	default:
		return 3
	}
}

// Page returns one page of the outcomes, with those that need attention first.
func Page(u imports.Upload, number int) ReportPage {
	slices.SortStableFunc(u.Outcomes, func(a, b imports.Outcome) int { return cmp.Compare(rank(a), rank(b)) })
	last := max((len(u.Outcomes)+rowsOnPage-1)/rowsOnPage, 1)
	number = min(max(number, 1), last)
	from := (number - 1) * rowsOnPage
	to := min(number*rowsOnPage, len(u.Outcomes))
	page := ReportPage{
		Upload:  u,
		Rows:    u.Outcomes[from:to],
		Summary: ui.Number(from+1) + "–" + ui.Number(to) + " of " + ui.Number(len(u.Outcomes)),
	}
	if number > 1 {
		page.Previous = "?page=" + strconv.Itoa(number-1)
	}
	if number < last {
		page.Next = "?page=" + strconv.Itoa(number+1)
	}
	return page
}

func (p ReportPage) title() string {
	if p.Started {
		return "Import finished"
	}
	return "Preview"
}

func (p ReportPage) look(result string) ui.Look {
	switch {
	case result == imports.Skipped:
		return ui.Look{Label: "Skipped", Icon: "alert", Tone: ui.Warn}
	case result == imports.Exists:
		return ui.Look{Label: "Already exists", Icon: "minus", Tone: ui.Neutral}
	case p.Started:
		return ui.Look{Label: "Added", Icon: "check", Tone: ui.Good}
	}
	return ui.Look{Label: "New", Icon: "plus", Tone: ui.Accent}
}

var kinds = map[string]struct{ icon, path string }{
	importer.KindMonitor: {icon: "activity", path: "/monitors/"},
	importer.KindChannel: {icon: "bell", path: "/channels/"},
	importer.KindPage:    {icon: "layout", path: "/status-pages/"},
	importer.KindWindow:  {icon: "wrench"},
}

func linkTo(o imports.Outcome) string {
	if o.ID == uuid.Nil || kinds[o.Kind].path == "" {
		return ""
	}
	return kinds[o.Kind].path + o.ID.String()
}

var sources = []struct{ name, hint string }{
	{name: "Uptime Kuma", hint: "Upload kuma.db from its data folder, with kuma.db-wal if Kuma is running. A 1.x JSON backup also works."},
	{name: "Gatus", hint: "Upload its config.yaml."},
	{name: "Healthchecks", hint: "Upload the response from /api/v3/checks/. Fetch it with a read-write key to keep your ping URLs."},
	{name: "UptimeRobot", hint: "Upload its CSV export, or the list of monitors from its API."},
	{name: "A spreadsheet or a list", hint: "Upload a CSV or tab-separated file with a column named URL, or paste one URL per line."},
	{name: "A crontab", hint: "Paste the output of crontab -l. Each job becomes a heartbeat."},
}
