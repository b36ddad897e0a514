package cron

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

const cronFields = 5

var cronShorthands = map[string]string{
	"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@midnight": "0 0 * * *", "@weekly": "0 0 * * 0",
	"@monthly": "0 0 1 * *", "@yearly": "0 0 1 1 *", "@annually": "0 0 1 1 *",
}

// cronField distinguishes a sixth field from the start of a command.
var cronField = regexp.MustCompile(`^(?:[\d*?]|sun|mon|tue|wed|thu|fri|sat)(?:[\d*?,/#lw-]|sun|mon|tue|wed|thu|fri|sat)*$`)

func parseCron(words []string) (*Schedule, error) {
	fields, expression, err := cronFieldsOf(strings.Fields(strings.ToLower(strings.Join(words, " "))))
	if err != nil {
		return nil, err
	}
	minute := fields[0]
	hour := fields[1]
	day := anyDay(fields[2])
	month := fields[3]
	weekday := anyDay(fields[4])
	times := calendar{seconds: setOf(0), eitherDay: day[0] != '*' && weekday[0] != '*'}
	for _, part := range []struct {
		text string
		add  func(item string) error
	}{
		{text: minute, add: addTo(&times.minutes, minuteField)},
		{text: hour, add: addTo(&times.hours, hourField)},
		{text: day, add: times.addCronDay},
		{text: month, add: addTo(&times.months, monthField)},
		{text: weekday, add: times.addCronWeekday},
	} {
		for item := range strings.SplitSeq(part.text, ",") {
			if err := part.add(item); err != nil {
				return nil, err
			}
		}
	}
	return &Schedule{kind: Cron, expression: expression, calendar: times, wildcard: minute[0] == '*' || hour[0] == '*'}, nil
}

// cronFieldsOf expands a shorthand and drops the command of a crontab line.
func cronFieldsOf(words []string) (fields []string, expression string, err error) {
	if long, ok := cronShorthands[words[0]]; ok {
		return strings.Fields(long), words[0], nil
	}
	switch {
	case words[0] == "@reboot":
		return nil, "", errors.New("has no times: @reboot runs only when the machine starts")
	case words[0] == "@every":
		return nil, "", errors.New("has no fixed times: for @every, set an interval instead of a schedule")
	case words[0][0] == '@':
		return nil, "", fmt.Errorf("has the unknown shorthand %s: use @hourly, @daily, @weekly, @monthly or @yearly", quoted(words[0]))
	}
	count := min(len(words), cronFields)
	for count < len(words) && cronField.MatchString(words[count]) {
		count++
	}
	if count != cronFields {
		return nil, "", fmt.Errorf("must have 5 fields (minute, hour, day of month, month, day of week), not %d", count)
	}
	return words[:count], strings.ToUpper(strings.Join(words[:count], " ")), nil
}

// anyDay reads the "?" that Kubernetes allows in place of "*".
func anyDay(text string) string {
	if text == "?" {
		return "*"
	}
	return text
}

func addTo(s *set, f field) func(string) error {
	return func(item string) error {
		t, err := f.term(item, "-")
		if err != nil {
			return err
		}
		*s |= setOf(t.values()...)
		return nil
	}
}

func (c *calendar) addCronDay(item string) error {
	switch item {
	case "l":
		c.daysFromEnd = setOf(1)
	case "lw":
		c.lastWorkday = true
	default:
		return addTo(&c.days, dayField)(item)
	}
	return nil
}

func (c *calendar) addCronWeekday(item string) error {
	if name, nth, ok := strings.Cut(item, "#"); ok {
		n, ok := number(nth)
		if !ok || n < 1 || n > len(c.nthWeekdays) {
			return fmt.Errorf("has %s as the day of week: the number after # must be 1 to 5", quoted(item))
		}
		v, err := weekdayField.value(name)
		if err != nil {
			return err
		}
		c.nthWeekdays[n-1] |= weekdaySet(v)
		return nil
	}
	if name, ok := strings.CutSuffix(item, "l"); ok {
		if v, err := weekdayField.value(name); err == nil {
			c.lastWeekdays |= weekdaySet(v)
			return nil
		}
	}
	parsed, err := weekdayField.term(item, "-")
	if err != nil {
		return err
	}
	if parsed.open {
		parsed.last = max(parsed.first, 6) // Only Kubernetes has this form, and its week ends on Saturday.
	}
	c.weekdays |= weekdaySet(parsed.values()...)
	return nil
}
