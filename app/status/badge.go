package status

import (
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	views "stillup/views/status"
)

// shield is what shields.io's endpoint badge reads.
type shield struct {
	SchemaVersion int    `json:"schemaVersion"`
	Label         string `json:"label"`
	Message       string `json:"message"`
	Color         string `json:"color"`
}

// badge covers the whole page, or the component in ?component=ID. It shows the status, or with ?show=uptime the 90-day uptime.
func (v visit) badge(path string) error {
	rows := v.board.Rows
	label := "status"
	status := v.board.Status
	show := v.c.Query("show", "status")
	if show != "status" && show != "uptime" {
		return fault.Invalid("show", "must be status or uptime")
	}
	var id uuid.UUID
	if typed := v.c.Query("component"); typed != "" {
		id, _ = uuid.Parse(typed)
		i := slices.IndexFunc(rows, func(row statuspage.Row) bool { return row.ID == id })
		if i < 0 {
			return fault.NotFound("component")
		}
		label = text.Cut(rows[i].Name, 40)
		status = rows[i].Now
		rows = rows[i : i+1]
	}
	return v.serve(path+show+id.String(), func() (*document, error) {
		message := status.Label()
		if show == "uptime" {
			label = strings.TrimPrefix(label+" uptime", "status ")
			message, status = uptimeOf(rows)
		}
		message = strings.ToLower(message)
		if !v.staleAt.IsZero() {
			message += " (" + text.Duration(v.staleAt.Sub(v.board.Now)) + " ago)"
		}
		if path == "/badge.json" {
			return jsonDocument(shield{
				SchemaVersion: 1,
				Label:         label,
				Message:       message,
				Color:         strings.TrimPrefix(views.Colour(status), "#"),
			})
		}
		return rendered("image/svg+xml; charset=utf-8", views.Badge(label, message, views.Colour(status)))
	})
}

// uptimeOf returns the rows' combined uptime, and the status whose colour suits it.
func uptimeOf(rows []statuspage.Row) (string, statuspage.Status) {
	var mean monitor.Uptime
	for _, row := range rows {
		// The sum of a thousand times 90 days would come close to overflowing.
		mean.Up += row.Uptime.Up / 1000
		mean.Down += row.Uptime.Down / 1000
	}
	percent := mean.Percent(2)
	switch {
	case !mean.Observed():
		return mean.String(), statuspage.NoData
	case percent >= 99.5:
		return mean.String(), statuspage.Operational
	case percent >= 97:
		return mean.String(), statuspage.Degraded
	default:
		return mean.String(), statuspage.MajorOutage
	}
}
