package oncall

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/cron"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const maxPeople = 50

// Pattern is the regular turns of a rotation.
type Pattern struct {
	People    []uuid.UUID `json:"people" format:"uuid" nullable:"false" label:"People" doc:"The members' IDs, in the order of their turns. A member may appear more than once."`
	Period    string      `json:"period,omitempty" label:"Hand over" enum:"weekly,daily" doc:"The default is weekly, on the weekday of the first day."`
	StartDate string      `json:"start_date,omitempty" label:"First day" placeholder:"2027-01-04" doc:"The day on which the first person's turn begins. By default, it began at the most recent handover time."`
	Handover  string      `json:"handover_time,omitempty" label:"Time of handover" placeholder:"09:00" doc:"The default is 09:00."`
	Timezone  string      `json:"timezone,omitempty" label:"Time zone" placeholder:"UTC" doc:"An IANA name such as Europe/Berlin. The default is UTC."`
	Hours     Hours       `json:"hours,omitzero" label:"Only at certain hours" doc:"Outside these hours, nobody is on call."`
}

// NormalizeZone spells a zone's name properly.
func NormalizeZone(name *string) error {
	zone, err := cron.Zone(text.Line(*name))
	if err != nil {
		return err
	}
	*name = zone.String()
	return nil
}

// Zone loads a normalized name.
func Zone(name string) *time.Location {
	zone, _ := cron.Zone(name)
	return cmp.Or(zone, time.UTC)
}

// Normalize cleans the pattern, fills in defaults and names every bad field.
func (p *Pattern) Normalize(now time.Time) error {
	var bad fault.Fields
	if len(p.People) == 0 || len(p.People) > maxPeople {
		bad.Add("people", "must list 1 to %d turns", maxPeople)
	}
	p.Period = cmp.Or(strings.ToLower(text.Line(p.Period)), "weekly")
	if p.Period != "weekly" && p.Period != "daily" {
		bad.Add("period", "must be weekly or daily")
	}
	bad.Merge("handover_time", normalizeClock(&p.Handover, "09:00"))
	bad.Merge("timezone", NormalizeZone(&p.Timezone))
	lastHandover := wallOf(now.In(Zone(p.Timezone))).Add(-sinceMidnight(p.Handover))
	p.StartDate = cmp.Or(text.Line(p.StartDate), lastHandover.Format(time.DateOnly))
	date, err := time.Parse(time.DateOnly, p.StartDate)
	valid := err == nil && date.Year() >= 2000 && date.Year() <= 2200
	if !valid {
		bad.Add("start_date", "must be a date such as 2027-01-04")
	}
	bad.Merge("hours", p.Hours.Normalize())
	return bad.Err()
}

// Shift is a stretch with one person on call. In a gap the person is zero.
type Shift struct {
	Start    time.Time `json:"start"`
	End      time.Time `json:"end"`
	UserID   uuid.UUID `json:"user_id,omitzero" doc:"Left out in a gap, when nobody is on call."`
	Override bool      `json:"override,omitempty"`
}

// Rotation is a normalized pattern with its exceptions.
type Rotation struct {
	Pattern
	// Overrides come oldest first; where they overlap, the newest applies.
	Overrides []Shift
	// Present reports whether a person can be on call. The turns of others are gaps.
	Present func(uuid.UUID) bool
}

// At is who is on call at t, or zero.
func (r Rotation) At(at time.Time) (user uuid.UUID, override bool) {
	for _, o := range slices.Backward(r.Overrides) {
		if !at.Before(o.Start) && at.Before(o.End) && r.Present(o.UserID) {
			return o.UserID, true
		}
	}
	zone := Zone(r.Timezone)
	date := dateOf(at, zone).Add(oneDay)
	for at.Before(r.handoverOn(date, zone)) {
		date = date.Add(-oneDay)
	}
	first, _ := time.Parse(time.DateOnly, r.StartDate)
	if date.Before(first) || !r.Hours.Contains(at, zone) {
		return uuid.Nil, false
	}
	turn := int(date.Sub(first) / oneDay)
	if r.Period == "weekly" {
		turn /= 7
	}
	user = r.People[turn%len(r.People)]
	if !r.Present(user) {
		return uuid.Nil, false
	}
	return user, false
}

func (r Rotation) handoverOn(date time.Time, zone *time.Location) time.Time {
	return Instant(date.Add(sinceMidnight(r.Handover)), zone)
}

// Shifts covers the time from from until to, gaps included.
func (r Rotation) Shifts(from, to time.Time) []Shift {
	zone := Zone(r.Timezone)
	edges := []time.Time{from}
	for date := dateOf(from, zone).Add(-oneDay); date.Before(to.Add(2 * oneDay)); date = date.Add(oneDay) {
		opens, closes := r.Hours.window(date, zone)
		edges = append(edges, r.handoverOn(date, zone), opens, closes)
	}
	for _, o := range r.Overrides {
		edges = append(edges, o.Start, o.End)
	}
	edges = slices.DeleteFunc(edges, func(t time.Time) bool { return t.Before(from) || !t.Before(to) })
	slices.SortFunc(edges, time.Time.Compare)

	var shifts []Shift
	for _, edge := range edges {
		user, override := r.At(edge)
		if n := len(shifts); n > 0 {
			if shifts[n-1].UserID == user && shifts[n-1].Override == override {
				continue
			}
			shifts[n-1].End = edge.UTC()
		}
		shifts = append(shifts, Shift{Start: edge.UTC(), End: to.UTC(), UserID: user, Override: override})
	}
	return shifts
}
