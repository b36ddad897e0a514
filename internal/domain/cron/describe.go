package cron

import (
	"fmt"
	"strconv"
	"strings"
)

// listedTimes is the most times of day that are spelled out one by one.
const listedTimes = 4

// Describe returns the schedule in words, without its zone: "At 02:30 every day".
func (s *Schedule) Describe() string {
	c := &s.calendar
	times, listed := c.describeTimes()
	days := c.describeDays()
	switch {
	case days != "":
		times += " " + days
	case listed:
		times += " every day"
	}
	return capitalise(times)
}

func (c *calendar) describeTimes() (text string, listed bool) {
	hours := c.hours.values()
	minutes := c.minutes.values()
	seconds := c.seconds.values()
	if len(hours)*len(minutes)*len(seconds) <= listedTimes {
		var times []string
		for _, h := range hours {
			for _, m := range minutes {
				for _, s := range seconds {
					times = append(times, clock(h, m, s))
				}
			}
		}
		return "at " + joinWords(times), true
	}
	first := clock(hours[0], minutes[0], seconds[0])
	last := clock(hours[len(hours)-1], minutes[len(minutes)-1], seconds[len(seconds)-1])
	within, even := c.describeWithinHour()
	hourStep := evenStep(c.hours, 24)
	unbroken := c.hours == between(hours[0], hours[len(hours)-1])
	switch {
	case within == "at minute 0" && hourStep > 0:
		return every(hourStep, "hour"), false
	case within == "at minute 0" && unbroken:
		return "every hour from " + first + " to " + last, false
	case even && hourStep == 1:
		return within, false
	case even && unbroken:
		return within + " from " + first + " to " + last, false
	case hourStep == 1:
		return within + " of every hour", false
	}
	return within + " of " + numbered("hour", hours), false
}

// describeWithinHour also reports whether the runs are evenly spaced.
func (c *calendar) describeWithinHour() (text string, even bool) {
	secondStep := evenStep(c.seconds, 60)
	minuteStep := evenStep(c.minutes, 60)
	seconds := "at " + numbered("second", c.seconds.values())
	if secondStep > 0 {
		seconds = every(secondStep, "second")
	}
	switch {
	case c.seconds == setOf(0) && minuteStep > 0:
		return every(minuteStep, "minute"), true
	case c.seconds == setOf(0):
		return "at " + numbered("minute", c.minutes.values()), false
	case minuteStep == 1 && secondStep > 0:
		return seconds, true
	case minuteStep == 1:
		return seconds + " of every minute", true
	}
	return seconds + " of " + numbered("minute", c.minutes.values()), false
}

// evenStep is the gap between values that start at 0 and divide the cycle evenly, or 0.
func evenStep(s set, cycle int) int {
	count := s.count()
	if count < 2 || cycle%count != 0 {
		return 0
	}
	step := cycle / count
	if s != setOf(term{last: cycle - 1, step: step}.values()...) {
		return 0
	}
	return step
}

// describeDays is empty for a job that runs every day.
func (c *calendar) describeDays() string {
	dates := c.describeDates()
	weekdays := c.describeWeekdays()
	if c.eitherDay && (dates == "" || weekdays == "") {
		dates = ""
		weekdays = ""
	}
	var parts []string
	switch {
	case dates != "" && weekdays != "" && c.eitherDay:
		parts = append(parts, "on "+dates+" and on "+weekdays)
	case dates != "" && weekdays != "":
		parts = append(parts, "on "+dates+" if it falls on "+weekdays)
	case dates != "" || weekdays != "":
		parts = append(parts, "on "+dates+weekdays)
	}
	onlyDates := dates != "" && weekdays == ""
	onlyNthWeekdays := dates == "" && weekdays != "" && c.weekdays == 0
	if c.months != allMonths {
		parts = append(parts, "in "+joinWords(ranges(c.months.values(), func(m int) string { return monthNames[m-1] })))
	} else if onlyDates || onlyNthWeekdays {
		parts = append(parts, "of every month")
	}
	if c.years != nil {
		parts = append(parts, "in "+joinWords(ranges(c.years, strconv.Itoa)))
	}
	return strings.Join(parts, " ")
}

func (c *calendar) describeDates() string {
	if c.days == allDays {
		return ""
	}
	items := ranges(c.days.values(), ordinal)
	n := c.daysFromEnd.count()
	switch {
	case n > 1 && c.daysFromEnd == between(1, n):
		items = append(items, fmt.Sprintf("last %d days", n))
	case n > 0:
		for _, d := range c.daysFromEnd.values() {
			items = append(items, strings.TrimPrefix(ordinal(d)+" to last day", "1st to "))
		}
	}
	if c.lastWorkday {
		items = append(items, "last weekday")
	}
	return "the " + joinWords(items)
}

func (c *calendar) describeWeekdays() string {
	if c.weekdays == allWeekdays {
		return ""
	}
	mondayFirst := c.weekdays&^setOf(0) | c.weekdays&setOf(0)<<7
	items := ranges(mondayFirst.values(), func(d int) string { return weekdayNames[d%7] })
	for i, days := range c.nthWeekdays {
		for _, d := range days.values() {
			items = append(items, "the "+ordinal(i+1)+" "+weekdayNames[d])
		}
	}
	for _, d := range c.lastWeekdays.values() {
		items = append(items, "the last "+weekdayNames[d])
	}
	return joinWords(items)
}

func clock(hour, minute, second int) string {
	if second != 0 {
		return fmt.Sprintf("%02d:%02d:%02d", hour, minute, second)
	}
	return fmt.Sprintf("%02d:%02d", hour, minute)
}

func every(step int, unit string) string {
	if step == 1 {
		return "every " + unit
	}
	return fmt.Sprintf("every %d %ss", step, unit)
}

func numbered(unit string, values []int) string {
	if len(values) > 1 {
		unit += "s"
	}
	return unit + " " + joinWords(ranges(values, strconv.Itoa))
}

func ordinal(n int) string {
	suffix := "th"
	if n/10 != 1 && n%10 >= 1 && n%10 <= 3 {
		suffix = []string{"st", "nd", "rd"}[n%10-1]
	}
	return strconv.Itoa(n) + suffix
}

// ranges names ordered values, with three or more in a row as "first to last".
func ranges(values []int, name func(int) string) (items []string) {
	for len(values) > 0 {
		length := 1
		for length < len(values) && values[length] == values[0]+length {
			length++
		}
		item := name(values[0])
		if length >= 3 {
			item += " to " + name(values[length-1])
		} else {
			length = 1
		}
		items = append(items, item)
		values = values[length:]
	}
	return items
}

func joinWords(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}
