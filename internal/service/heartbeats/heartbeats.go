// Package heartbeats is what users and their jobs do with a heartbeat: send pings, read
// the ping log, and manage ping URLs. Package pipeline/pings evaluates the pings.
package heartbeats

import (
	"stillup/db"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/monitors"
)

// Service is every operation that is special to heartbeats.
type Service struct {
	store    *db.Store
	box      *secret.Box
	monitors *monitors.Service
	tokens   *pings.Tokens
	intake   *pings.Intake
}

// New returns the operations.
func New(store *db.Store, box *secret.Box, monitors *monitors.Service, tokens *pings.Tokens, intake *pings.Intake) *Service {
	return &Service{store: store, box: box, monitors: monitors, tokens: tokens, intake: intake}
}
