package statuspage

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
)

// Days is how many daily bars a component has.
const Days = 90

// A day with this much down time shows as a major outage.
const majorDay = time.Hour

// Maintenance is one occurrence of a window, as a page announces it.
type Maintenance struct {
	ID                 uuid.UUID
	Title, Description string
	StartsAt, EndsAt   time.Time
	Components         []uuid.UUID
	// UpdatedAt is when it was last edited, started or ended.
	UpdatedAt time.Time
	// Repeat marks the later occurrences of a recurring window, which only calendars list.
	Repeat bool
}

// The phases of a maintenance, in Statuspage's words.
const (
	Scheduled  = "scheduled"
	InProgress = "in_progress"
	Completed  = "completed"
)

// Phase says how far the maintenance is.
func (m *Maintenance) Phase(now time.Time) string {
	switch {
	case now.Before(m.StartsAt):
		return Scheduled
	case now.Before(m.EndsAt):
		return InProgress
	default:
		return Completed
	}
}

// Row is a component with what is known of it. It holds nothing of its monitor but states.
type Row struct {
	Component
	Now     Status
	History monitor.History
	Uptime  monitor.Uptime
	Bars    []Bar
}

// Bar is one day of a component.
type Bar struct {
	Status Status
	Down   time.Duration
	// Incident is the title of an incident of that day, if any.
	Incident string
}

// Board is all that a page says about a stretch of days.
type Board struct {
	// Bounds are the start of each day, and then the end of the last.
	Bounds []time.Time
	Now    time.Time
	Rows   []Row
	// Incidents are newest first, and Maintenance is soonest first.
	Incidents   []Incident
	Maintenance []Maintenance
	Status      Status
	Headline    string
}

// Draw works out the bars, uptimes and statuses from the rows' histories and the incidents.
func (b *Board) Draw() {
	affecting := map[uuid.UUID][]*Incident{}
	for i := range b.Incidents {
		for _, id := range b.Incidents[i].Components {
			affecting[id] = append(affecting[id], &b.Incidents[i])
		}
	}
	for i := range b.Rows {
		b.drawRow(&b.Rows[i], affecting[b.Rows[i].ID])
	}
	b.sumUp()
}

func (b *Board) drawRow(row *Row, incidents []*Incident) {
	for _, incident := range incidents {
		status := incident.Impact.Status()
		if incident.Open() {
			row.Now = Worse(row.Now, status)
		}
		// Nothing measures a manual component, so its outages come from its incidents.
		if row.Manual() && status.State() == monitor.Down {
			row.History = withOutage(row.History, incident.StartedAt, incident.End(b.Now))
		}
	}
	days := len(b.Bounds) - 1
	row.Uptime = row.History.Uptime(b.Bounds[0], b.Bounds[days])
	row.Bars = make([]Bar, days)
	for day := range row.Bars {
		from := b.Bounds[day]
		to := b.Bounds[day+1]
		bar := barOf(row.History.Uptime(from, to))
		for _, incident := range incidents {
			if b.overlaps(incident, from, to) {
				bar.Status = Worse(bar.Status, incident.Impact.Status())
				bar.Incident = incident.Title
			}
		}
		row.Bars[day] = bar
	}
}

func barOf(uptime monitor.Uptime) Bar {
	bar := Bar{Status: NoData, Down: uptime.Down}
	switch {
	case uptime.Down >= majorDay || uptime.Down > uptime.Up:
		bar.Status = MajorOutage
	case uptime.Down > 0:
		bar.Status = PartialOutage
	case uptime.Degraded > 0:
		bar.Status = Degraded
	case uptime.Maintenance > 0:
		bar.Status = UnderMaintenance
	case uptime.Up > 0:
		bar.Status = Operational
	}
	return bar
}

func withOutage(h monitor.History, from, to time.Time) monitor.History {
	var before, later monitor.History
	after := monitor.Unknown
	for _, change := range h {
		if change.At.After(to) {
			later = append(later, change)
			continue
		}
		after = change.State
		if change.At.Before(from) {
			before = append(before, change)
		}
	}
	return slices.Concat(before, monitor.History{{At: from, State: monitor.Down}, {At: to, State: after}}, later)
}

func (b *Board) sumUp() {
	b.Status = Overall(b.Rows)
	for i := range b.Maintenance {
		if b.Maintenance[i].Phase(b.Now) == InProgress {
			b.Status = Worse(b.Status, UnderMaintenance)
		}
	}
	for i := range b.Incidents {
		if b.Incidents[i].Open() {
			b.Status = Worse(b.Status, b.Incidents[i].Impact.Status())
		}
	}
	b.Headline = b.Status.Headline()
	if b.Status == Operational && slices.ContainsFunc(b.Rows, func(r Row) bool { return r.Now == NoData }) {
		b.Headline = "No known issues"
	}
}

// Group is the rows under one heading, which may be empty.
type Group struct {
	Name string
	Rows []Row
}

// Groups gathers the rows. A group takes the position of its first component.
func (b *Board) Groups() (groups []Group) {
	places := map[string]int{}
	for _, row := range b.Rows {
		place, known := places[row.Group]
		if !known || (row.Group == "" && place != len(groups)-1) {
			place = len(groups)
			groups = append(groups, Group{Name: row.Group})
			places[row.Group] = place
		}
		groups[place].Rows = append(groups[place].Rows, row)
	}
	return groups
}

// Part is the board's days from one instant to another, as one bar.
func (b *Board) Part(from, to time.Time) *Board {
	if to.After(b.Now) {
		to = b.Now
	}
	part := &Board{Bounds: []time.Time{from, to}, Now: b.Now, Rows: slices.Clone(b.Rows), Maintenance: b.Maintenance}
	for i := range b.Incidents {
		if b.overlaps(&b.Incidents[i], from, to) {
			part.Incidents = append(part.Incidents, b.Incidents[i])
		}
	}
	part.Draw()
	return part
}

func (b *Board) overlaps(i *Incident, from, to time.Time) bool {
	return !i.End(b.Now).Before(from) && (i.StartedAt.Before(to) || to.Equal(b.Now))
}

// DayStart is when the calendar date begins in the zone.
func DayStart(date time.Time, zone *time.Location) time.Time {
	return monitor.DayStarts(time.Date(date.Year(), date.Month(), date.Day(), 12, 0, 0, 0, zone), 1)[0]
}
