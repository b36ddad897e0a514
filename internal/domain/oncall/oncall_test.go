package oncall

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"stillup/internal/lib/fault"
)

var ann, bob, cy = uuid.UUID{1}, uuid.UUID{2}, uuid.UUID{3}

func utc(s string) time.Time {
	t, err := time.Parse("2006-01-02 15:04", s)
	if err != nil {
		panic(err)
	}
	return t
}

func rotation(p Pattern) Rotation {
	p.People = []uuid.UUID{ann, bob}
	if err := p.Normalize(utc("2027-01-04 08:00")); err != nil {
		panic(err)
	}
	return Rotation{Pattern: p, Present: func(uuid.UUID) bool { return true }}
}

func TestShifts(t *testing.T) {
	daily := func(zone, clock string) Rotation {
		return rotation(Pattern{Period: "daily", StartDate: "2027-01-01", Timezone: zone, Handover: clock})
	}
	covered := daily("UTC", "09:00")
	deserted := daily("UTC", "09:00")
	covered.Overrides = []Shift{
		{Start: utc("2027-01-01 12:00"), End: utc("2027-01-02 12:00"), UserID: cy},
		{Start: utc("2027-01-01 18:00"), End: utc("2027-01-01 20:00"), UserID: bob},
	}
	deserted.Present = func(id uuid.UUID) bool { return id != bob }
	for name, tc := range map[string]struct {
		r          Rotation
		from, want string
	}{
		"09:00 stays 09:00 in spring": {r: daily("europe/berlin", "9am"), from: "2027-03-27 00:00", want: "1@27 00:00 2@27 08:00 1@28 07:00"},
		"a skipped time is the jump, in the east": {
			r:    daily("Europe/Berlin", "02:30"),
			from: "2027-03-27 00:00",
			want: "1@27 00:00 2@27 01:30 1@28 01:00",
		},
		"a skipped time is the jump, in the west": {
			r:    daily("America/New_York", "02:30"),
			from: "2027-03-13 00:00",
			want: "1@13 00:00 2@13 07:30 1@14 07:00",
		},
		"a repeated time counts once, the first": {
			r:    daily("Europe/Berlin", "02:30"),
			from: "2027-10-30 00:00",
			want: "2@30 00:00 1@30 00:30 2@31 00:30",
		},
		"nobody before the first day": {r: daily("UTC", "09:00"), from: "2026-12-31 00:00", want: "0@31 00:00 1@01 09:00"},
		"weekly changes on the first day's day": {
			r:    rotation(Pattern{StartDate: "2027-01-04"}),
			from: "2027-01-10 00:00",
			want: "1@10 00:00 2@11 09:00",
		},
		"with no first day it has just begun": {r: rotation(Pattern{}), from: "2027-01-04 08:00", want: "1@04 08:00"},
		"the newest override holds":           {r: covered, from: "2027-01-01 09:00", want: "1@01 09:00 3@01 12:00 2@01 18:00 3@01 20:00 2@02 12:00"},
		"one who has left is a gap":           {r: deserted, from: "2027-01-01 09:00", want: "1@01 09:00 0@02 09:00"},
		"night hours belong to their first day": {
			r:    rotation(Pattern{StartDate: "2027-01-04", Hours: Hours{From: "22:00", To: "6:00", Days: []string{" Fri"}}}),
			from: "2027-01-08 00:00", want: "0@08 00:00 1@08 22:00 0@09 06:00",
		},
	} {
		t.Run(name, func(t *testing.T) {
			var got []string
			for _, s := range tc.r.Shifts(utc(tc.from), utc(tc.from).Add(48*time.Hour)) {
				got = append(got, fmt.Sprint(s.UserID[0], s.Start.Format("@02 15:04")))
			}
			if strings.Join(got, " ") != tc.want {
				t.Errorf("got %v, want %s", got, tc.want)
			}
		})
	}
}

func TestADailyRotationHandsOverOnceEachLocalDayAndLeavesNoGap(t *testing.T) {
	zones := []string{"Europe/Berlin", "America/Santiago", "America/Havana", "Australia/Lord_Howe", "Pacific/Kiritimati", "America/Nuuk"}
	rapid.Check(t, func(t *rapid.T) {
		clock := fmt.Sprintf("%d:%02d", rapid.SampledFrom([]int{0, 1, 2, 3, 23}).Draw(t, "hour"), 15*rapid.IntRange(0, 3).Draw(t, "quarter"))
		r := rotation(Pattern{Period: "daily", StartDate: "2027-01-01", Timezone: rapid.SampledFrom(zones).Draw(t, "zone"), Handover: clock})
		from := Instant(utc("2027-02-01 12:00").AddDate(0, 0, rapid.IntRange(0, 300).Draw(t, "day")), Zone(r.Timezone))
		shifts := r.Shifts(from, from.Add(30*oneDay))
		for i, s := range shifts[1 : len(shifts)-1] {
			last, _ := r.At(s.End.Add(-time.Second))
			length := s.End.Sub(s.Start)
			covered := s.UserID != uuid.Nil && last == s.UserID && s.Start.Equal(shifts[i].End)
			if !covered || (length-oneDay).Abs() > time.Hour {
				t.Fatalf("%+v lasts %s", s, length)
			}
		}
		if len(shifts) != 31 {
			t.Fatalf("%d shifts touch 30 days", len(shifts))
		}
	})
}

func TestABadPatternNamesEachField(t *testing.T) {
	p := Pattern{
		Period:    "hourly",
		StartDate: "4.1.27",
		Handover:  "25:00",
		Timezone:  "Mars/Olympus",
		Hours:     Hours{From: "noon", Days: []string{"x"}},
	}
	bad := fault.As(p.Normalize(time.Time{})).Fields
	for _, name := range []string{"people", "period", "start_date", "handover_time", "timezone", "hours.from", "hours.days"} {
		if bad.Cause(name) == "" {
			t.Errorf("%s passed", name)
		}
	}
}

func TestARoundThatReachesNobodyIsNotCounted(t *testing.T) {
	l := Escalation{Steps: []Step{{Hours: Hours{From: "09:00", To: "17:00"}}}, Rounds: 1, RepeatMinutes: 30}
	take := func(_ Position, inHours bool) bool { return inHours }
	at, more := l.Advance(Position{}, utc("2027-01-04 08:45"), take)
	if !more || !at.DueAt.Equal(utc("2027-01-04 09:15")) {
		t.Fatalf("out of hours: %+v, %v", at, more)
	}
	_, more = l.Advance(at, at.DueAt, take)
	if more {
		t.Error("it goes on after its one round")
	}
}

func TestACalendarIsFoldedAndEscaped(t *testing.T) {
	shifts := []Shift{{Start: utc("2027-01-04 09:00"), End: utc("2027-01-05 09:00"), UserID: ann}, {}}
	feed := Calendar(cy, "a,b;c\nEND:VEVENT "+strings.Repeat("é", 80), shifts, func(uuid.UUID) string { return "ann" }, time.Time{})
	for line := range strings.SplitSeq(feed, "\r\n") {
		if len(line) > 75 || !utf8.ValidString(line) {
			t.Errorf("bad line %q", line)
		}
	}
	unfolded := strings.ReplaceAll(feed, "\r\n ", "")
	const event = "DTSTART:20270104T090000Z\r\nDTEND:20270105T090000Z\r\n" + `SUMMARY:ann on call for a\,b\;c END`
	if strings.Count(unfolded, "\nEND:VEVENT") != 1 || !strings.Contains(unfolded, event) {
		t.Error(feed)
	}
}
