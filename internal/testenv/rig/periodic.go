package rig

import (
	"context"

	"stillup/db"
	"stillup/internal/pipeline/scheduler"
)

// Agenda says which periodic jobs River would insert now.
func (r *Rig) Agenda() db.DueWorkRow {
	return Must(scheduler.ReadDueWork(r.T.Context(), r.Store, r.Now(), true))
}

// Chore runs a periodic job only if it is due, as River would, so that a test of the job covers its condition too.
func (r *Rig) Chore(due bool, run func(context.Context) error) {
	r.T.Helper()
	if due {
		r.Check(run(r.T.Context()))
	}
}
