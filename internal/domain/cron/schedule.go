// Package cron reads cron and systemd OnCalendar expressions and computes
// when they run.
package cron

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"stillup/internal/lib/fault"
)

// MaxLength bounds an expression as pasted, with any command and comments.
const MaxLength = 2000

// The fields that Parse's errors name.
const (
	FieldExpression = "expression"
	FieldTimezone   = "timezone"
)

// Kind is the syntax of an expression.
type Kind string

// The syntaxes.
const (
	Cron       Kind = "cron"
	OnCalendar Kind = "oncalendar"
)

// Schedule is an expression in a time zone. It is safe for concurrent use.
type Schedule struct {
	kind       Kind
	expression string
	location   *time.Location
	calendar   calendar
	// wildcard marks a cron job whose minute or hour starts with "*".
	wildcard bool
}

// Kind is the syntax that Parse detected.
func (s *Schedule) Kind() Kind { return s.kind }

// Expression is the schedule alone, without zone, command or prefix. With
// Timezone, it parses to the same schedule.
func (s *Schedule) Expression() string { return s.expression }

// Timezone is the IANA name of the zone.
func (s *Schedule) Timezone() string { return s.location.String() }

// Location is the zone.
func (s *Schedule) Location() *time.Location { return s.location }

// Parse reads an expression as people paste it, such as a whole crontab line
// or an OnCalendar= line. A zone inside the expression wins over timezone;
// with neither, it is UTC. An error is a fault that names FieldExpression or
// FieldTimezone.
func Parse(expression, timezone string) (*Schedule, error) {
	schedule, err := parse(expression)
	if err != nil {
		return nil, fault.Invalid(FieldExpression, "%s", err)
	}
	if schedule.location == nil {
		schedule.location, err = loadZone(timezone)
		if err != nil {
			return nil, fault.Invalid(FieldTimezone, "%s", err)
		}
	}
	return schedule, nil
}

func parse(text string) (*Schedule, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("must be at most %d characters", MaxLength)
	}
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return nil, errors.New("has characters that are not text")
	}
	input, err := unwrap(text)
	if err != nil {
		return nil, err
	}
	read := parseOnCalendar
	if !input.onCalendar && looksLikeCron(input.fields) {
		read = parseCron
	}
	schedule, err := read(input.fields)
	if err != nil {
		return nil, err
	}
	if !schedule.calendar.everRuns() {
		return nil, fmt.Errorf("never runs: there is no day %s", schedule.calendar.describeDays())
	}
	if schedule.location == nil && input.zone != "" {
		schedule.location, err = loadZone(input.zone)
	}
	return schedule, err
}

// pasted is what is left of the text once its wrapping is gone.
type pasted struct {
	fields     []string
	zone       string
	onCalendar bool
}

var (
	zonePrefix     = regexp.MustCompile(`(?i)^(?:CRON_)?TZ\s*=\s*(\S*)\s*`)
	calendarPrefix = regexp.MustCompile(`(?i)^OnCalendar\s*=\s*`)
	yamlPrefix     = regexp.MustCompile(`(?i)^(?:-\s+)?(?:schedule|cron):\s+`)
	// Comments, unit sections and other settings, such as MAILTO=.
	otherLine = regexp.MustCompile(`^(?:$|#|\[\w+\]$|\w+\s*=)`)
	invisible = strings.NewReplacer("\ufeff", "", "\u200b", "")
)

func unwrap(text string) (input pasted, err error) {
	for line := range strings.FieldsFuncSeq(invisible.Replace(text), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = unquote(yamlPrefix.ReplaceAllString(strings.TrimSpace(line), ""))
		if match := zonePrefix.FindStringSubmatch(line); match != nil {
			input.zone = unquote(match[1])
			line = line[len(match[0]):]
		}
		if prefix := calendarPrefix.FindString(line); prefix != "" {
			input.onCalendar = true
			line = unquote(line[len(prefix):])
		}
		if otherLine.MatchString(line) {
			continue
		}
		if len(input.fields) > 0 {
			return input, errors.New("contains more than one schedule: give each job a heartbeat of its own")
		}
		input.fields = strings.Fields(line)
	}
	if len(input.fields) == 0 {
		return input, errors.New("is empty: write a schedule such as 30 2 * * *")
	}
	return input, nil
}

// unquote returns what a leading quote encloses, without any comment after it.
func unquote(text string) string {
	for _, quotes := range []string{`""`, "''", "``", "“”"} {
		opening, size := utf8.DecodeRuneInString(quotes)
		if rest, ok := strings.CutPrefix(text, string(opening)); ok {
			inside, _, _ := strings.Cut(rest, quotes[size:])
			return strings.TrimSpace(inside)
		}
	}
	return text
}

// looksLikeCron also decides which syntax an invalid expression is explained in.
func looksLikeCron(fields []string) bool {
	first, _ := utf8.DecodeRuneInString(fields[0])
	switch {
	case first == '@':
		return true
	case len(fields) >= cronFields:
		return !strings.Contains(strings.Join(fields[:cronFields], " "), ":")
	case unicode.IsLetter(first) || strings.Contains(strings.Join(fields, " "), ":"):
		return false
	}
	return len(fields) > 2 || !strings.ContainsAny(fields[0], "-~")
}

// quoted shows an invalid piece of input, truncated.
func quoted(text string) string { return fmt.Sprintf("%.30q", text) }
