package oncall

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/internal/lib/ical"
	"stillup/internal/lib/text"
)

// Calendar returns a rotation's shifts as an iCalendar feed, without the gaps.
func Calendar(id uuid.UUID, name string, shifts []Shift, personName func(uuid.UUID) string, now time.Time) string {
	feed := ical.Calendar{Product: "On-call", Name: text.Line(name), RefreshHourly: true}
	for _, shift := range shifts {
		if shift.UserID == uuid.Nil {
			continue
		}
		feed.Events = append(feed.Events, ical.Event{
			UID:     fmt.Sprintf("%s-%d", id, shift.Start.Unix()),
			Stamp:   now,
			Start:   shift.Start,
			End:     shift.End,
			Summary: text.Line(personName(shift.UserID) + " on call for " + name),
		})
	}
	return feed.String()
}
