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

// Page puts first what needs attention.
func Page(u imports.Upload, number int) ReportPage {
	rank := func(o imports.Outcome) int {
		return slices.Index([]bool{o.Result == imports.Skipped, len(o.Notes) > 0 || o.PingURL != "", o.Result == imports.Added, true}, true)
	}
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
		return ui.Look{Label: "Already here", Icon: "minus", Tone: ui.Neutral}
	case p.Started:
		return ui.Look{Label: "Added", Icon: "check", Tone: ui.Good}
	}
	return ui.Look{Label: "New", Icon: "plus", Tone: ui.Accent}
}

var kinds = map[string]struct{ icon, path string }{
	importer.KindMonitor: {"activity", "/monitors/"}, importer.KindChannel: {"bell", "/channels/"},
	importer.KindPage: {"layout", "/status-pages/"}, importer.KindWindow: {"wrench", ""},
}

func linkTo(o imports.Outcome) string {
	if o.ID == uuid.Nil || kinds[o.Kind].path == "" {
		return ""
	}
	return kinds[o.Kind].path + o.ID.String()
}

var sources = [][2]string{
	{"Uptime Kuma", "kuma.db from its data folder, with kuma.db-wal if it is running, or a 1.x JSON backup."},
	{"Gatus", "config.yaml."},
	{"Healthchecks", "The reply of /api/v3/checks/, fetched with a read-write key so that ping URLs are kept."},
	{"UptimeRobot", "Its CSV export, or the API’s list of monitors."},
	{"A sheet or a list", "CSV or tab-separated with a column named URL, or one URL a line."},
	{"A crontab", "The output of crontab -l. Each job becomes a heartbeat."},
}
