// Package ical writes iCalendar feeds (RFC 5545).
package ical

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	// maxLineOctets does not count the line break (section 3.1).
	maxLineOctets = 75
	timeLayout    = "20060102T150405Z"
)

// Calendar is one feed.
type Calendar struct {
	// Product says which kind of feed it is, such as "On-call".
	Product string
	Name    string
	// RefreshHourly asks calendar programs to fetch the feed every hour (RFC 7986).
	RefreshHourly bool
	Events        []Event
}

// Event is a period that does not mark its reader as busy.
type Event struct {
	UID string
	// Stamp is when the event was last changed.
	Stamp      time.Time
	Start, End time.Time
	Summary    string
	// Description is left out when it is nil, and URL when it is empty.
	Description *string
	URL         string
}

// String encodes the calendar.
func (c Calendar) String() string {
	var out writer
	out.line("BEGIN:VCALENDAR")
	out.line("VERSION:2.0")
	out.text("PRODID", "-//Stillup//"+c.Product+"//EN")
	out.text("X-WR-CALNAME", c.Name)
	if c.RefreshHourly {
		out.line("REFRESH-INTERVAL;VALUE=DURATION:PT1H")
	}
	for _, event := range c.Events {
		out.event(event)
	}
	out.line("END:VCALENDAR")
	return out.String()
}

type writer struct{ strings.Builder }

func (w *writer) event(event Event) {
	w.line("BEGIN:VEVENT")
	w.text("UID", event.UID)
	w.time("DTSTAMP", event.Stamp)
	w.time("DTSTART", event.Start)
	w.time("DTEND", event.End)
	w.text("SUMMARY", event.Summary)
	if event.Description != nil {
		w.text("DESCRIPTION", *event.Description)
	}
	if event.URL != "" {
		w.line("URL:" + event.URL) // A URI is not escaped like text.
	}
	w.line("TRANSP:TRANSPARENT")
	w.line("END:VEVENT")
}

func (w *writer) time(name string, at time.Time) {
	w.line(name + ":" + at.UTC().Format(timeLayout))
}

// textEscaper follows section 3.3.11.
var textEscaper = strings.NewReplacer(`\`, `\\`, ";", `\;`, ",", `\,`, "\r\n", `\n`, "\n", `\n`, "\r", `\n`)

func (w *writer) text(name, value string) {
	w.line(name + ":" + textEscaper.Replace(value))
}

// line writes one content line, folded between characters. It drops control
// characters other than a tab, which the format has no way to represent.
func (w *writer) line(content string) {
	octets := 0
	for _, char := range content {
		if unicode.IsControl(char) && char != '\t' {
			continue
		}
		size := utf8.RuneLen(char)
		if octets+size > maxLineOctets {
			w.WriteString("\r\n ")
			octets = 1
		}
		w.WriteRune(char)
		octets += size
	}
	w.WriteString("\r\n")
}
