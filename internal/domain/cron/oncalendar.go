package cron

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var calendarShorthands = map[string]string{
	"minutely": "*:*", "hourly": "*:00", "daily": "00:00", "weekly": "mon", "monthly": "*-01",
	"quarterly": "1,4,7,10-01", "semiannually": "1,7-01", "yearly": "01-01", "annually": "01-01",
}

var (
	calendarDate = regexp.MustCompile(`^(?:([^-~]+)-)?([^-~]+)([-~])([^-~]+)$`)
	// Runs have a resolution of one second, so a fraction of one is dropped.
	fraction = regexp.MustCompile(`^(\d+)\.\d+$`)

	// systemd counts back no further than the shortest month.
	dayFromEndField = field{name: "day from the end", min: 1, max: 28}
)

// parseOnCalendar reads "[weekdays] [date] [time] [zone]" or "shorthand [zone]".
func parseOnCalendar(words []string) (schedule *Schedule, err error) {
	schedule = &Schedule{
		kind: OnCalendar,
		calendar: calendar{
			seconds:  setOf(0),
			minutes:  setOf(0),
			hours:    setOf(0),
			days:     allDays,
			months:   allMonths,
			weekdays: allWeekdays,
		},
	}
	if last := len(words) - 1; last > 0 && startsWithLetter(words[last]) {
		if err := checkCalendarStart(words[0]); err != nil {
			return nil, err
		}
		schedule.location, err = loadZone(words[last])
		if err != nil {
			return nil, err
		}
		words = words[:last]
	}
	schedule.expression = strings.ToLower(strings.Join(words, " "))
	long, isShorthand := calendarShorthands[schedule.expression]
	if !isShorthand {
		long = schedule.expression
		schedule.expression = zoneWord.ReplaceAllStringFunc(schedule.expression, capitalise)
	}
	if err := schedule.calendar.readParts(strings.Fields(long)); err != nil {
		return nil, err
	}
	return schedule, nil
}

// checkCalendarStart keeps prose such as "every day" from being reported as a bad time zone.
func checkCalendarStart(word string) error {
	if _, ok := calendarShorthands[strings.ToLower(word)]; ok || !startsWithLetter(word) {
		return nil
	}
	return new(calendar).readWeekdays(word)
}

func startsWithLetter(word string) bool {
	first := word[0] | 0x20
	return first >= 'a' && first <= 'z'
}

func (c *calendar) readParts(words []string) error {
	for _, part := range []struct {
		fits func(string) bool
		read func(string) error
	}{
		{fits: startsWithLetter, read: c.readWeekdays},
		{fits: func(word string) bool { return !strings.Contains(word, ":") }, read: c.readDate},
		{fits: func(word string) bool { return strings.Contains(word, ":") }, read: c.readTime},
	} {
		if len(words) > 0 && part.fits(words[0]) {
			if err := part.read(words[0]); err != nil {
				return err
			}
			words = words[1:]
		}
	}
	if len(words) > 0 {
		return fmt.Errorf("has %s out of place: the order is weekday, date, time, zone", quoted(words[0]))
	}
	return nil
}

func (c *calendar) readWeekdays(text string) error {
	c.weekdays = 0
	for item := range strings.SplitSeq(strings.TrimSuffix(text, ","), ",") {
		firstName, lastName, isRange := strings.Cut(strings.Replace(item, "..", "-", 1), "-")
		if !isRange {
			lastName = firstName
		}
		first, firstKnown := weekdayField.named(firstName)
		last, lastKnown := weekdayField.named(lastName)
		if !firstKnown || !lastKnown {
			return fmt.Errorf("has %s, which is neither a weekday nor a word such as daily: "+
				"write 30 2 * * * (cron) or Mon..Fri 02:30 (systemd)", quoted(item))
		}
		// systemd's week runs from Monday to Sunday.
		days := term{first: (first+6)%7 + 1, last: (last+6)%7 + 1, step: 1}
		if days.first > days.last {
			return fmt.Errorf("has the range %s, which starts after it ends: the week runs from Mon to Sun", quoted(item))
		}
		c.weekdays |= weekdaySet(days.values()...)
	}
	return nil
}

func (c *calendar) readDate(text string) (err error) {
	match := calendarDate.FindStringSubmatch(text)
	if match == nil {
		return fmt.Errorf("has %s as the date, which must be year-month-day or month-day", quoted(text))
	}
	year := match[1]
	month := match[2]
	fromEnd := match[3] == "~"
	day := match[4]
	if year != "" && year != "*" {
		c.years, err = calendarValues(yearField, year)
		if err != nil {
			return err
		}
	}
	if err := readSet(&c.months, monthField, month); err != nil {
		return err
	}
	if fromEnd && day != "*" {
		c.days = 0
		return readSet(&c.daysFromEnd, dayFromEndField, day)
	}
	return readSet(&c.days, dayField, day)
}

func (c *calendar) readTime(text string) error {
	parts := strings.Split(text, ":")
	if len(parts) > 3 {
		return fmt.Errorf("has %s as the time, which must be hour:minute or hour:minute:second", quoted(text))
	}
	if len(parts) == 3 {
		parts[2] = fraction.ReplaceAllString(parts[2], "$1")
	}
	sets := []*set{&c.hours, &c.minutes, &c.seconds}
	fields := []field{hourField, minuteField, secondField}
	for i, part := range parts {
		if err := readSet(sets[i], fields[i], part); err != nil {
			return err
		}
	}
	return nil
}

func readSet(s *set, f field, text string) error {
	values, err := calendarValues(f, text)
	if err != nil {
		return err
	}
	*s = setOf(values...)
	return nil
}

// calendarValues lists a field's values in order.
func calendarValues(f field, text string) (values []int, err error) {
	if text != "*" && strings.Contains(text, "*") {
		return nil, fmt.Errorf("has %s as the %s: systemd takes * only alone, and writes a step as %d/5", quoted(text), f.name, f.min)
	}
	for item := range strings.SplitSeq(text, ",") {
		parsed, err := f.term(item, "..")
		if err != nil {
			return nil, err
		}
		if parsed.open && f.name == dayFromEndField.name {
			// Steps go forward in time, towards the last day.
			parsed.last = parsed.first
			parsed.first = (parsed.last-1)%parsed.step + 1
		}
		values = append(values, parsed.values()...)
	}
	slices.Sort(values)
	return slices.Compact(values), nil
}
