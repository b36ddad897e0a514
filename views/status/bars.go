package status

import (
	"context"
	"io"

	"github.com/a-h/templ"

	"stillup/internal/domain/statuspage"
)

// calendar holds the opening HTML of each day's bar. All components share it, because a page may have 90,000 bars.
type calendar []string

func calendarOf(b *statuspage.Board) calendar {
	c := make(calendar, len(b.Bounds)-1)
	for i := range c {
		c[i] = `<a href="?day=` + b.Bounds[i].Format(DayLayout) + `" tabindex=-1`
	}
	return c
}

// bars draws a row's days for mouse users. The history pages give the same facts to keyboards and screen readers.
func (c calendar) bars(row *statuspage.Row) templ.Component {
	return templ.ComponentFunc(func(_ context.Context, w io.Writer) error {
		out := make([]byte, 0, len(c)*64)
		for day, bar := range row.Bars {
			out = append(out, c[day]...)
			if bar.Status != statuspage.Operational {
				out = append(out, " class="...)
				out = append(out, Tone(bar.Status)...)
			}
			if note := noteOf(bar); note != "" {
				out = append(out, ` title="`...)
				out = append(out, templ.EscapeString(note)...)
				out = append(out, '"')
			}
			out = append(out, "></a>"...)
		}
		_, err := w.Write(out)
		return err
	})
}

func noteOf(bar statuspage.Bar) string {
	switch {
	case bar.Down > 0 && bar.Incident != "":
		return "Down for " + formatDuration(bar.Down) + ": " + bar.Incident
	case bar.Down > 0:
		return "Down for " + formatDuration(bar.Down)
	case bar.Incident != "":
		return bar.Incident
	case bar.Status != statuspage.Operational && bar.Status != statuspage.NoData:
		return bar.Status.Label()
	}
	return ""
}
