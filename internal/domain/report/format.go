package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"stillup/internal/lib/text"
)

const none = "–"

// Uptime is the percentage as people read it.
func (f Figures) Uptime() string {
	if f.UptimePercent == nil {
		return "No data"
	}
	return strconv.FormatFloat(*f.UptimePercent, 'f', -1, 64) + "%"
}

// Span formats a number of seconds, which may be missing.
func Span(seconds *float64) string {
	if seconds == nil {
		return none
	}
	const century = 100 * 365 * 24 * 3600
	return text.Duration(time.Duration(min(math.Ceil(*seconds), century)) * time.Second)
}

// String says what is left, or by how much it is overspent.
func (b Budget) String() string {
	if b.RemainingSeconds < 0 {
		return "Overspent by " + Span(new(-b.RemainingSeconds))
	}
	return fmt.Sprintf("%.0f%% left", math.Floor(b.RemainingPercent))
}

// WriteCSV writes one line per monitor. It starts with a byte-order mark, by which Excel recognizes UTF-8.
func WriteCSV(w io.Writer, rows []Row) error {
	if _, err := io.WriteString(w, "\uFEFF"); err != nil {
		return fmt.Errorf("write report CSV: %w", err)
	}
	records := [][]string{{
		"monitor", "uptime_percent", "down_seconds", "incidents", "mean_seconds_to_recover", "mean_seconds_to_acknowledge",
		"p50_ms", "p95_ms", "p99_ms", "error_budget_remaining_seconds", "monitor_id",
	}}
	for _, row := range rows {
		var remaining *float64
		if row.Budget != nil {
			remaining = &row.Budget.RemainingSeconds
		}
		records = append(records, []string{
			textCell(row.Name), numberCell(row.UptimePercent), numberCell(&row.DownSeconds), strconv.Itoa(row.Incidents),
			numberCell(row.MeanSecondsToRecover), numberCell(row.MeanSecondsToAcknowledge),
			numberCell(row.P50MS), numberCell(row.P95MS), numberCell(row.P99MS), numberCell(remaining), row.MonitorID.String(),
		})
	}
	if err := csv.NewWriter(w).WriteAll(records); err != nil {
		return fmt.Errorf("write report CSV: %w", err)
	}
	return nil
}

// Where a spreadsheet splits at semicolons, a formula could also start after one.
var afterSemicolon = strings.NewReplacer(";=", ";'=", ";+", ";'+", ";-", ";'-", ";@", ";'@")

// textCell keeps a spreadsheet from reading a name as a formula.
func textCell(s string) string {
	if strings.IndexAny(s, "=+-@\t\r＝＋－＠") == 0 {
		s = "'" + s
	}
	return afterSemicolon.Replace(s)
}

func numberCell(n *float64) string {
	if n == nil {
		return ""
	}
	return strconv.FormatFloat(math.Round(*n*1000)/1000, 'f', -1, 64)
}
