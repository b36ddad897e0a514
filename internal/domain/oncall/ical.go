package oncall

import (
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/lib/text"
)

var calendarText = strings.NewReplacer(`\`, `\\`, ";", `\;`, ",", `\,`)

// Calendar writes shifts as iCalendar (RFC 5545), leaving out the gaps.
func Calendar(id uuid.UUID, name string, shifts []Shift, person func(uuid.UUID) string, now time.Time) string {
	var out strings.Builder
	put := func(lines ...string) {
		for _, line := range lines {
			out.WriteString(fold(line))
		}
	}
	escaped := func(s string) string { return calendarText.Replace(text.Line(s)) }
	stamp := func(t time.Time) string { return t.UTC().Format("20060102T150405Z") }
	put("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Stillup//On-call//EN", "X-WR-CALNAME:"+escaped(name), "REFRESH-INTERVAL;VALUE=DURATION:PT1H")
	for _, shift := range shifts {
		if shift.UserID != uuid.Nil {
			put("BEGIN:VEVENT", fmt.Sprintf("UID:%s-%d", id, shift.Start.Unix()), "DTSTAMP:"+stamp(now), "DTSTART:"+stamp(shift.Start), "DTEND:"+stamp(shift.End),
				"SUMMARY:"+escaped(person(shift.UserID)+" on call for "+name), "TRANSP:TRANSPARENT", "END:VEVENT")
		}
	}
	put("END:VCALENDAR")
	return out.String()
}

// fold keeps each line within 75 bytes, and each character whole.
func fold(line string) string {
	var out strings.Builder
	width := 0
	for _, r := range line {
		size := len(string(r))
		width += size
		if width > 75 {
			out.WriteString("\r\n ")
			width = 1 + size
		}
		out.WriteRune(r)
	}
	return out.String() + "\r\n"
}
