package ical

import (
	"strings"
	"testing"
	"time"
)

func TestTextIsEscapedAndFolded(t *testing.T) {
	// With "X:", this fills a line.
	fullLine := strings.Repeat("a", maxLineOctets-2)
	for name, tc := range map[string]struct{ value, want string }{
		"plain":                        {value: `a: "b"`, want: `a: "b"`},
		"separators":                   {value: `a,b;c\n`, want: `a\,b\;c\\n`},
		"line breaks":                  {value: "a\nb\r\nc\rd", want: `a\nb\nc\nd`},
		"control characters":           {value: "a\x00\x1b\x7fb\tc", want: "ab\tc"},
		"invalid UTF-8":                {value: "a\xffb", want: "a\uFFFDb"},
		"75 octets fit":                {value: fullLine, want: fullLine},
		"76 octets are folded":         {value: fullLine + "b", want: fullLine + "\r\n b"},
		"a character is never split":   {value: fullLine[3:] + "🙂", want: fullLine[3:] + "\r\n 🙂"},
		"a character may end the line": {value: fullLine[2:] + "é", want: fullLine[2:] + "é"},
		"the leading space counts": {
			value: fullLine + strings.Repeat("b", 75),
			want:  fullLine + "\r\n " + strings.Repeat("b", 74) + "\r\n b",
		},
	} {
		t.Run(name, func(t *testing.T) {
			var out writer
			out.text("X", tc.value)
			if want := "X:" + tc.want + "\r\n"; out.String() != want {
				t.Errorf("got %q, want %q", out.String(), want)
			}
		})
	}
}

func TestCalendar(t *testing.T) {
	start := time.Date(2027, 1, 4, 10, 0, 0, 0, time.FixedZone("CET", 3600))
	minimal := Event{UID: "1", Stamp: start.Add(-time.Hour), Start: start, End: start.Add(time.Hour), Summary: "Upgrade"}
	full := minimal
	full.Description = new("One\nTwo")
	full.URL = "https://example.test/a,b\r\n"
	const eventStart = "BEGIN:VEVENT\nUID:1\nDTSTAMP:20270104T080000Z\nDTSTART:20270104T090000Z\nDTEND:20270104T100000Z\nSUMMARY:Upgrade\n"
	const eventEnd = "TRANSP:TRANSPARENT\nEND:VEVENT\n"
	for name, tc := range map[string]struct {
		calendar Calendar
		want     string
	}{
		"no events":      {},
		"hourly refresh": {calendar: Calendar{RefreshHourly: true}, want: "REFRESH-INTERVAL;VALUE=DURATION:PT1H\n"},
		"minimal event":  {calendar: Calendar{Events: []Event{minimal}}, want: eventStart + eventEnd},
		"full event": {
			calendar: Calendar{Events: []Event{full}},
			want:     eventStart + `DESCRIPTION:One\nTwo` + "\nURL:https://example.test/a,b\n" + eventEnd,
		},
	} {
		t.Run(name, func(t *testing.T) {
			tc.calendar.Product = "Test"
			tc.calendar.Name = "Ops"
			want := "BEGIN:VCALENDAR\nVERSION:2.0\nPRODID:-//Stillup//Test//EN\nX-WR-CALNAME:Ops\n" + tc.want + "END:VCALENDAR\n"
			want = strings.ReplaceAll(want, "\n", "\r\n")
			if got := tc.calendar.String(); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}
