package rig

import (
	"context"

	"stillup/db"
)

// Agenda is what a worker's tick would find due now.
func (r *Rig) Agenda() db.AgendaRow {
	return Must(r.Store.Agenda(r.T.Context(), r.Now(), r.Now()))
}

// Chore runs only if the agenda wants it, as in a worker, so that a test of the chore covers its entry in the agenda too.
func (r *Rig) Chore(wanted bool, run func(context.Context) error) {
	r.T.Helper()
	if wanted {
		r.Check(run(r.T.Context()))
	}
}
