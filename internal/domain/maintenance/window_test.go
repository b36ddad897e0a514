package maintenance

import (
	"testing"
	"time"

	"stillup/internal/lib/fault"
)

func at(t *testing.T, stamp string) time.Time {
	parsed, err := time.Parse(time.RFC3339, stamp)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func TestAWeeklyWindowHoldsThroughout(t *testing.T) {
	for name, tc := range map[string]struct{ zone, firstStart, firstEnd, start, end string }{
		"across midnight": {
			zone:       "Europe/Berlin",
			firstStart: "2027-01-02T23:00:00+01:00",
			firstEnd:   "2027-01-03T01:00:00+01:00",
			start:      "2027-01-16T23:00:00+01:00",
			end:        "2027-01-17T01:00:00+01:00",
		},
		"after a clock change": {
			zone:       "Europe/Berlin",
			firstStart: "2027-01-02T23:00:00+01:00",
			firstEnd:   "2027-01-03T01:00:00+01:00",
			start:      "2027-04-03T23:00:00+02:00",
			end:        "2027-04-04T01:00:00+02:00",
		},
		"while clocks go back": {
			zone:       "America/Santiago",
			firstStart: "2024-03-02T23:00:00-03:00",
			firstEnd:   "2024-03-03T01:00:00-03:00",
			start:      "2024-04-06T23:00:00-03:00",
			end:        "2024-04-07T01:00:00-04:00",
		},
		"while clocks go forward": {
			zone:       "America/Santiago",
			firstStart: "2024-03-02T23:00:00-03:00",
			firstEnd:   "2024-03-03T01:00:00-03:00",
			start:      "2024-09-07T23:00:00-04:00",
			end:        "2024-09-08T01:00:00-03:00",
		},
		"to an end that is gone": {
			zone:       "Europe/Berlin",
			firstStart: "2027-01-02T23:00:00+01:00",
			firstEnd:   "2027-01-03T02:30:00+01:00",
			start:      "2027-03-27T23:00:00+01:00",
			end:        "2027-03-28T03:30:00+02:00",
		},
	} {
		t.Run(name, func(t *testing.T) {
			spec := Spec{
				Title:    "Work",
				Tags:     []string{"db"},
				Repeat:   "weekly",
				Timezone: tc.zone,
				StartsAt: at(t, tc.firstStart),
				EndsAt:   at(t, tc.firstEnd),
			}
			if err := spec.Normalize(time.Time{}); err != nil {
				t.Fatal(err)
			}
			want := Span{Start: at(t, tc.start), End: at(t, tc.end)}
			for now := want.Start.Add(-3 * time.Hour); now.Before(want.End.Add(3 * time.Hour)); now = now.Add(5 * time.Minute) {
				if got, _ := spec.Next(now); got.Holds(now) != want.Holds(now) {
					t.Errorf("at %v the window is %v", now, got)
					break
				}
			}
		})
	}
}

func TestBadWindowsNameTheirField(t *testing.T) {
	now := at(t, "2027-01-15T12:00:00Z")
	for field, edit := range map[string]func(*Spec){
		"title":            func(s *Spec) { s.Title = "\x00 " },
		"ends_at":          func(s *Spec) { s.DurationMinutes = 0 },
		"duration_minutes": func(s *Spec) { s.DurationMinutes = 1 << 60 },
		"timezone":         func(s *Spec) { s.Timezone = "Mars/Olympus" },
		"schedule":         func(s *Spec) { s.Schedule = "* * * * *" },
		"until":            func(s *Spec) { s.Until = now.Add(-time.Hour) },
		"monitors":         func(s *Spec) { s.Tags = nil },
	} {
		t.Run(field, func(t *testing.T) {
			spec := Spec{Title: "Work", Tags: []string{"db"}, DurationMinutes: 60}
			edit(&spec)
			if refusal := fault.As(spec.Normalize(now)); refusal == nil || len(refusal.Fields) != 1 || refusal.Fields[0].Name != field {
				t.Errorf("%s: got %v", field, refusal)
			}
		})
	}
}
