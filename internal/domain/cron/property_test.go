package cron

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}

var changingZones = []string{
	"America/New_York", "Europe/Berlin", "Europe/Dublin", "America/Santiago", "Africa/Cairo", "Australia/Lord_Howe", "Antarctica/Troll",
}

// job is a daily schedule near a clock change, with what a plain simulation needs to know of it.
type job struct {
	minutes, hours []int
	wildcard       bool
	zone           *time.Location
	from, to       time.Time
}

func drawJob(t *rapid.T) job {
	zone, err := time.LoadLocation(rapid.SampledFrom(changingZones).Draw(t, "zone"))
	if err != nil {
		t.Fatal(err)
	}
	drawn := job{
		zone:     zone,
		minutes:  rapid.SliceOfN(rapid.IntRange(0, 59), 1, 3).Draw(t, "minutes"),
		hours:    rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 2, 3, 12, 23}), 1, 4).Draw(t, "hours"),
		wildcard: rapid.Bool().Draw(t, "wildcard"),
	}
	if drawn.wildcard {
		drawn.minutes = append(drawn.minutes, 0) // what the leading */60 adds
	}
	month := rapid.SampledFrom([]time.Month{time.February, time.July}).Draw(t, "month")
	_, change := time.Date(rapid.IntRange(2026, 2050).Draw(t, "year"), month, 1, 0, 0, 0, 0, zone).ZoneBounds()
	drawn.from = change.Add(time.Duration(rapid.IntRange(-26*60, 150).Draw(t, "minutes from the change")) * time.Minute).UTC()
	drawn.to = change.Add(26 * time.Hour)
	return drawn
}

func commas(values []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(values), "[]"), " ", ",")
}

func (j job) cron(t *rapid.T) *Schedule {
	expression := commas(j.minutes) + " " + commas(j.hours) + " * * *"
	if j.wildcard {
		expression = "*/60," + expression
	}
	return mustParse(t, expression, j.zone.String())
}

// simulate wakes every minute and reads the wall clock, as each kind of scheduler does.
func (j job) simulate() (debian, kubernetes, systemd []time.Time) {
	wallMinute := func(at time.Time) int64 {
		_, offset := at.In(j.zone).Zone()
		return (at.Unix() + int64(offset)) / 60
	}
	due := func(wall int64) bool {
		return slices.Contains(j.minutes, int(wall%60)) && slices.Contains(j.hours, int(wall/60%24))
	}
	at := j.from.Add(-4 * time.Hour)
	for latest := wallMinute(at); at.Before(j.to); at = at.Add(time.Minute) {
		wall := wallMinute(at)
		owed := false
		isNew := wall > latest
		for latest < wall {
			latest++
			owed = owed || due(latest)
		}
		if !at.After(j.from) {
			continue
		}
		if j.wildcard && due(wall) || !j.wildcard && owed {
			debian = append(debian, at)
		}
		if due(wall) {
			kubernetes = append(kubernetes, at)
		}
		if due(wall) && isNew {
			systemd = append(systemd, at)
		}
	}
	return debian, kubernetes, systemd
}

func (j job) wantRuns(t *rapid.T, next func(time.Time) (time.Time, bool), want []time.Time) {
	var got []time.Time
	for at, ok := next(j.from); ok && at.Before(j.to); at, ok = next(at) {
		got = append(got, at)
	}
	if !slices.EqualFunc(got, want, time.Time.Equal) {
		t.Fatalf("got  %v\nwant %v", got, want)
	}
}

func TestCronRunsAsDebianDoesAroundClockChanges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j := drawJob(t)
		debian, _, _ := j.simulate()
		j.wantRuns(t, j.cron(t).Next, debian)
	})
}

func TestOnCalendarRunsAsSystemdDoesAroundClockChanges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j := drawJob(t)
		_, _, systemd := j.simulate()
		j.wantRuns(t, mustParse(t, commas(j.hours)+":"+commas(j.minutes), j.zone.String()).Next, systemd)
	})
}

func TestCertainRunsAreThoseThatEverySchedulerMakes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		j := drawJob(t)
		debian, kubernetes, systemd := j.simulate()
		shared := slices.DeleteFunc(debian, func(at time.Time) bool {
			return !slices.Contains(kubernetes, at) || !slices.Contains(systemd, at)
		})
		j.wantRuns(t, j.cron(t).NextCertain, shared)
	})
}
