package statuspage

import (
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
)

// Limits of an incident.
const (
	MaxUpdates    = 100
	MaxBody       = 5000
	MaxPostmortem = 50_000
)

// Impact is how badly an incident hits its components.
type Impact string

// Impacts lists the impacts, the default first.
var Impacts = []Impact{"minor", "major", "critical", "none"}

var impactStatuses = map[Impact]Status{"none": NoData, "minor": Degraded, "major": PartialOutage, "critical": MajorOutage}

// Status is the least that a component shows while such an incident is open.
func (i Impact) Status() Status { return impactStatuses[i] }

// Stage is how far the work on an incident has come.
type Stage string

// The stages.
const (
	Investigating Stage = "investigating"
	Identified    Stage = "identified"
	Monitoring    Stage = "monitoring"
	Resolved      Stage = "resolved"
)

// Stages lists the stages in order.
var Stages = []Stage{Investigating, Identified, Monitoring, Resolved}

// IncidentSpec is what a status page publishes about one incident.
type IncidentSpec struct {
	Title      string           `json:"title"`
	Impact     Impact           `json:"impact,omitempty" enum:"none,minor,major,critical" doc:"The default is minor."`
	Components []uuid.UUID      `json:"components,omitempty" format:"uuid" doc:"The components that it affects."`
	Updates    []IncidentUpdate `json:"updates" doc:"The updates, oldest first. The first one starts the incident, and the last one sets its current status."`
	Postmortem string           `json:"postmortem,omitempty" doc:"A post-mortem in Markdown."`
}

// IncidentUpdate is one message about an incident.
type IncidentUpdate struct {
	ID       uuid.UUID `json:"id,omitzero" required:"false" doc:"Stillup assigns it."`
	Status   Stage     `json:"status,omitempty" enum:"investigating,identified,monitoring,resolved"`
	Body     string    `json:"body" doc:"The message in Markdown."`
	At       time.Time `json:"at,omitzero" required:"false" doc:"The time of the update, which may be in the past. The default is now."`
	EditedAt time.Time `json:"edited_at,omitzero" required:"false" doc:"When its text was last corrected."`
}

// Incident is a stored incident.
type Incident struct {
	ID uuid.UUID `json:"id"`
	IncidentSpec
	Status     Stage      `json:"status" enum:"investigating,identified,monitoring,resolved"`
	StartedAt  time.Time  `json:"started_at"`
	ResolvedAt *time.Time `json:"resolved_at" doc:"Null while it is open."`
	Follows    uuid.UUID  `json:"follows,omitzero" required:"false" doc:"The monitor's incident whose end will resolve this one."`
	CreatedAt  time.Time  `json:"created_at"`
	UpdatedAt  time.Time  `json:"updated_at"`
}

// A caller's clock may be this far ahead of ours.
const clockSlack = time.Minute

// Normalize cleans the update and names every bad field.
func (u *IncidentUpdate) Normalize(now time.Time) error {
	var bad fault.Fields
	oneOf(&bad, "status", &u.Status, Stages...)
	Prose(&bad, "body", &u.Body, MaxBody)
	if u.Body == "" {
		bad.Add("body", "is required")
	}
	switch {
	case u.At.IsZero():
		u.At = now
	case u.At.After(now.Add(clockSlack)) || u.At.Year() < 2000:
		bad.Add("at", "must be between the year 2000 and now")
	case u.At.After(now):
		u.At = now
	}
	u.At = u.At.UTC().Truncate(time.Microsecond)
	return bad.Err()
}

// Normalize cleans the spec, puts its updates in order and names every bad field.
func (s *IncidentSpec) Normalize(now time.Time) error {
	var bad fault.Fields
	RequiredLine(&bad, "title", &s.Title, MaxTitle)
	oneOf(&bad, "impact", &s.Impact, Impacts...)
	Prose(&bad, "postmortem", &s.Postmortem, MaxPostmortem)
	slices.SortFunc(s.Components, monitor.CompareIDs)
	s.Components = slices.Compact(s.Components)
	if len(s.Components) > MaxComponents {
		bad.Add("components", "must be at most %d", MaxComponents)
	}
	if len(s.Updates) == 0 || len(s.Updates) > MaxUpdates {
		bad.Add("updates", "must be 1 to %d", MaxUpdates)
		return bad.Err()
	}
	for i := range s.Updates {
		bad.Merge("updates."+strconv.Itoa(i), s.Updates[i].Normalize(now))
	}
	slices.SortStableFunc(s.Updates, func(a, b IncidentUpdate) int { return a.At.Compare(b.At) })
	return bad.Err()
}

// Latest is the update that says how the incident stands.
func (s *IncidentSpec) Latest() IncidentUpdate { return s.Updates[len(s.Updates)-1] }

// Resolution is the first of the closing updates, or nil while the incident is open.
func (s *IncidentSpec) Resolution() (at *time.Time) {
	for _, u := range slices.Backward(s.Updates) {
		if u.Status != Resolved {
			break
		}
		at = &u.At
	}
	return at
}

// Open reports whether the incident is unresolved.
func (i *Incident) Open() bool { return i.ResolvedAt == nil }

// End is when the incident was resolved, or else now.
func (i *Incident) End(now time.Time) time.Time {
	if i.Open() {
		return now
	}
	return *i.ResolvedAt
}
