package oncall

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/oncall"
	oncallservice "stillup/internal/service/oncall"
)

const (
	calendarDays = 28
	shiftColours = 6
)

// span is a shift as a part of a strip.
type span struct {
	oncall.Shift
	x, width, class, name, title string
}

// spans lays out the shifts between two times. A person keeps one colour within a rotation.
func spans(r oncallservice.Rotation, from, to time.Time) (all []span) {
	zone := oncall.Zone(r.Timezone)
	percent := func(d time.Duration) string { return fmt.Sprintf("%.2f%%", 100*d.Seconds()/to.Sub(from).Seconds()) }
	for _, shift := range r.Shifts(from, to) {
		s := span{
			Shift: shift,
			x:     percent(shift.Start.Sub(from)),
			width: percent(shift.End.Sub(shift.Start)),
			class: "shift-gap",
			name:  "Nobody",
			title: "Nobody",
		}
		if shift.UserID != uuid.Nil {
			s.title = r.Email(shift.UserID)
			s.name, _, _ = strings.Cut(s.title, "@")
			s.class = "shift-guest"
		}
		if turn := slices.Index(r.People, shift.UserID); turn >= 0 {
			s.class = fmt.Sprint("shift-", turn%shiftColours)
		}
		s.title += " from " + shift.Start.In(zone).Format("Mon 2 Jan, 15:04")
		all = append(all, s)
	}
	return all
}

type calendarDay struct {
	start       time.Time
	today, past bool
	spans       []span
}

// calendar is four whole weeks in the rotation's zone; page 0 begins with this week.
func calendar(r oncallservice.Rotation, now time.Time, page int) []calendarDay {
	zone := oncall.Zone(r.Timezone)
	local := now.In(zone)
	daysSinceMonday := (int(local.Weekday()) + 6) % 7
	monday := time.Date(local.Year(), local.Month(), local.Day()-daysSinceMonday+page*calendarDays, 0, 0, 0, 0, time.UTC)
	days := make([]calendarDay, calendarDays)
	for i := range days {
		from := oncall.Instant(monday.AddDate(0, 0, i), zone)
		to := oncall.Instant(monday.AddDate(0, 0, i+1), zone)
		days[i] = calendarDay{
			start: from.In(zone),
			today: !now.Before(from) && now.Before(to),
			past:  !now.Before(to),
			spans: spans(r, from, to),
		}
	}
	return days
}

// uncovered is how long nobody is on call in the coming four weeks.
func uncovered(r oncallservice.Rotation, now time.Time) (total time.Duration) {
	for _, shift := range r.Shifts(now, now.AddDate(0, 0, calendarDays)) {
		if shift.UserID == uuid.Nil {
			total += shift.End.Sub(shift.Start)
		}
	}
	return total
}
