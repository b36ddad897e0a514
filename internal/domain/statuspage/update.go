package statuspage

import (
	"time"

	"github.com/google/uuid"
)

// The events that subscribers are notified of.
const (
	IncidentOpened       = "incident.opened"
	IncidentUpdated      = "incident.updated"
	IncidentResolved     = "incident.resolved"
	IncidentPostmortem   = "incident.postmortem"
	MaintenanceScheduled = "maintenance.scheduled"
	MaintenanceStarted   = "maintenance.started"
	MaintenanceCompleted = "maintenance.completed"
	MaintenanceCancelled = "maintenance.cancelled"
)

// Update is one notification for subscribers. As a job, it is sent to them in batches.
type Update struct {
	ID        uuid.UUID `json:"id"`
	Workspace uuid.UUID `json:"workspace"`
	Event     string    `json:"event"`
	At        time.Time `json:"at"`
	// Subject is the incident or the maintenance.
	Subject  uuid.UUID `json:"subject"`
	Title    string    `json:"title"`
	Status   string    `json:"status"`
	Impact   Impact    `json:"impact,omitempty"`
	Body     string    `json:"body,omitempty"`
	StartsAt time.Time `json:"starts_at,omitzero"`
	EndsAt   time.Time `json:"ends_at,omitzero"`

	// It goes to these pages, and to those that show one of these monitors.
	Pages      []uuid.UUID `json:"pages,omitempty"`
	Monitors   []uuid.UUID `json:"monitors,omitempty"`
	Components []uuid.UUID `json:"components,omitempty"`
	// After is the last subscriber of the previous batch.
	After uuid.UUID `json:"after,omitzero"`
}

// Kind names the job.
func (Update) Kind() string { return "status_news" }

// Queue keeps bulk email from delaying alerts.
func (Update) Queue() string { return "bulk" }
