package status

import (
	"context"
	"io"

	"github.com/a-h/templ"

	"stillup/internal/domain/statuspage"
)

// calendar holds the start of each day's bar, which all components share: a page may have 90,000 bars.
type calendar []string

func calendarOf(b *statuspage.Board) calendar {
	c := make(calendar, len(b.Bounds)-1)
	for i := range c {
		c[i] = `<a href="?day=` + b.Bounds[i].Format(DayLayout) + `" tabindex=-1`
	}
	return c
}

// bars are for the eye and the pointer; the history has the same facts for keyboards and screen readers.
func (c calendar) bars(row *statuspage.Row) templ.Component {
	return templ.ComponentFunc(func(_ context.Context, w io.Writer) error {
		out := make([]byte, 0, len(c)*64)
		for day, bar := range row.Bars {
			out = append(out, c[day]...)
			if bar.Status != statuspage.Operational {
				out = append(append(out, " class="...), Tone(bar.Status)...)
			}
			if note := noteOf(bar); note != "" {
				out = append(append(append(out, ` title="`...), templ.EscapeString(note)...), '"')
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
		return "Down for " + lasted(bar.Down) + ": " + bar.Incident
	case bar.Down > 0:
		return "Down for " + lasted(bar.Down)
	case bar.Incident != "":
		return bar.Incident
	case bar.Status != statuspage.Operational && bar.Status != statuspage.NoData:
		return bar.Status.Label()
	}
	return ""
}
