package cron

import (
	"fmt"
	"strconv"
	"strings"
)

var (
	monthNames   = strings.Fields("January February March April May June July August September October November December")
	weekdayNames = strings.Fields("Sunday Monday Tuesday Wednesday Thursday Friday Saturday")
)

// field is one part of an expression, such as the minute.
type field struct {
	name     string
	min, max int
	// names, if any, start at min.
	names []string
}

var (
	secondField  = field{name: "second", max: 59}
	minuteField  = field{name: "minute", max: 59}
	hourField    = field{name: "hour", max: 23}
	dayField     = field{name: "day of month", min: 1, max: 31}
	monthField   = field{name: "month", min: 1, max: 12, names: monthNames}
	weekdayField = field{name: "day of week", max: 7, names: weekdayNames}
	yearField    = field{name: "year", min: 1970, max: 2199}
)

// named looks up a name, whole or by its first three letters.
func (f field) named(text string) (int, bool) {
	for i, name := range f.names {
		if strings.EqualFold(text, name) || strings.EqualFold(text, name[:3]) {
			return f.min + i, true
		}
	}
	return 0, false
}

func (f field) value(text string) (int, error) {
	if parsed, ok := f.named(text); ok {
		return parsed, nil
	}
	parsed, ok := number(text)
	if f.name == yearField.name && ok && len(text) <= 2 {
		parsed = 1970 + (parsed+30)%100 // systemd reads 70 as 1970, and 69 as 2069.
	}
	if ok && parsed >= f.min && parsed <= f.max {
		return parsed, nil
	}
	allowed := fmt.Sprintf("%d to %d", f.min, f.max)
	if f.names != nil {
		allowed += " or a name such as " + f.names[1][:3]
	}
	return 0, fmt.Errorf("has %s as the %s, which must be %s", quoted(text), f.name, allowed)
}

func number(text string) (int, bool) {
	v, err := strconv.ParseUint(text, 10, 16)
	return int(v), err == nil
}

// term is one item of a list: a value, a range, or either with a step.
type term struct {
	first, last, step int
	// open marks a value with a step, which runs to the end of the field.
	open bool
}

func (t term) values() (values []int) {
	for v := t.first; v <= t.last; v += t.step {
		values = append(values, v)
	}
	return values
}

// term reads one item. The two syntaxes differ in how they write a range.
func (f field) term(text, rangeMark string) (parsed term, err error) {
	if text == "" {
		return parsed, fmt.Errorf("has an empty item in the %s", f.name)
	}
	bounds, step, stepped := strings.Cut(text, "/")
	parsed.step = 1
	if stepped {
		var ok bool
		parsed.step, ok = number(step)
		if !ok || parsed.step == 0 {
			return parsed, fmt.Errorf("has %s in the %s: the step after / must be a whole number, 1 or more", quoted(text), f.name)
		}
	}
	if bounds == "*" {
		return term{first: f.min, last: f.max, step: parsed.step}, nil
	}
	first, last, isRange := strings.Cut(bounds, rangeMark)
	if first == "" {
		first = bounds // The error then shows a negative number with its sign.
	}
	parsed.first, err = f.value(first)
	if err != nil {
		return parsed, err
	}
	switch {
	case isRange && last == "":
		err = fmt.Errorf("has the range %s in the %s, which has no end", quoted(bounds), f.name)
	case isRange:
		parsed.last, err = f.rangeEnd(parsed.first, last, bounds)
	case stepped:
		parsed.last = f.max
		parsed.open = true
	default:
		parsed.last = parsed.first
	}
	return parsed, err
}

func (f field) rangeEnd(first int, text, whole string) (int, error) {
	if v, named := f.named(text); named && v == 0 && first > 0 {
		return 7, nil // Sunday ends the week here.
	}
	last, err := f.value(text)
	if err != nil {
		return 0, err
	}
	if last < first {
		return 0, fmt.Errorf("has the range %s in the %s, which starts after it ends", quoted(whole), f.name)
	}
	return last, nil
}

// weekdaySet folds the second number for Sunday into the first.
func weekdaySet(values ...int) set {
	s := setOf(values...)
	return s&allWeekdays | s>>7
}
