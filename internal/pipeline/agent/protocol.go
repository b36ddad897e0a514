// Package agent is a private location: it checks from inside a network, and only
// ever calls out. It receives its monitors and works out their runs by itself, so
// it goes on checking through a disconnect.
package agent

import (
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
)

// The routes, which take the location's token as a bearer token. Agents of
// older versions keep calling them, so fields are only ever added.
const (
	// SyncPath takes a SyncRequest and gives a SyncReply, as JSON.
	SyncPath = "/agent/v1/sync"
	// ResultsPath takes packed results. The same body sent twice in a row counts once.
	ResultsPath = "/agent/v1/results"
)

// SyncWait is how long the server holds a sync while nothing has changed.
const SyncWait = 4 * time.Second

// SyncRequest reports that the agent is running.
type SyncRequest struct {
	Version string `json:"version"`
	// Healthy is false while the agent's own network fails.
	Healthy bool `json:"healthy"`
	// Revision is that of the monitors that the agent has.
	Revision string `json:"revision"`
}

// SyncResponse is what has changed since the last sync.
type SyncResponse struct {
	Location string          `json:"location"`
	Now      monitor.Instant `json:"now"`
	Revision string          `json:"revision"`
	// Monitors is the whole list, if the revision is a new one.
	Monitors []Assignment `json:"monitors,omitempty"`
	// Runs are those outside the regular schedule.
	Runs []Run `json:"runs,omitempty"`
}

// Assignment is a monitor that the agent checks, with its secrets.
type Assignment struct {
	ID      uuid.UUID    `json:"id"`
	Version int32        `json:"version"`
	Spec    monitor.Spec `json:"spec"`
}

// Run asks for one check.
type Run struct {
	MonitorID uuid.UUID       `json:"monitor_id"`
	Run       monitor.Instant `json:"run"`
}
