package rig

import (
	"context"

	"stillup/db"
	"stillup/internal/pipeline/scheduler"
)

// DueWork says which periodic jobs River would insert now.
func (r *Rig) DueWork() db.DueWorkRow {
	return Must(scheduler.ReadDueWork(r.T.Context(), r.Store, r.Now(), true))
}

// RunIfDue runs a periodic job only if it is due, as River would, so that a test of the job covers its condition too.
func (r *Rig) RunIfDue(due bool, run func(context.Context) error) {
	r.T.Helper()
	if due {
		r.Check(run(r.T.Context()))
	}
}
