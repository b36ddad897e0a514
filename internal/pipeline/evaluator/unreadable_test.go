package evaluator_test

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/service/monitors"
	"stillup/internal/testenv/rig"
)

func corruptStatus(r *rig.Rig, id uuid.UUID) {
	rig.Must(r.Store.Pool.Exec(r.T.Context(), `UPDATE monitor_states SET status = '\xff' WHERE monitor_id = $1`, id))
}

// failTogether reports two failures of each monitor, in batches that hold them all.
func failTogether(r *rig.Rig, ids ...uuid.UUID) {
	for range 2 {
		r.Advance(10 * time.Second)
		var batch []monitor.Result
		for _, id := range ids {
			batch = append(batch, r.Result(id, "local", monitor.Failed))
		}
		r.Evaluate(batch...)
	}
}

func TestAnUnreadableStatusHidesNeitherItsOwnOutageNorAnother(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	corrupt := r.Monitor("corrupt")
	sound := r.Monitor("sound")
	r.Runs(corrupt, monitor.Good)
	corruptStatus(r, corrupt)
	r.WantState(corrupt, monitor.Unknown)

	failTogether(r, corrupt, sound)
	r.WantState(sound, monitor.Down)
	r.WantState(corrupt, monitor.Down)
	r.WantAlerts(hooks, monitor.EventDown, monitor.EventDown)
}

func TestAnOutageWhoseStatusBecomesUnreadableIsAnnouncedOnceAndEnds(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	r.Runs(id, monitor.Failed, monitor.Failed)
	corruptStatus(r, id)
	r.Runs(id, monitor.Failed, monitor.Failed, monitor.Good)

	r.WantAlerts(hooks, monitor.EventDown, monitor.EventUp)
	if found := incidentsOf(r, id); len(found) != 1 || r.Get(id).IncidentID != uuid.Nil {
		t.Errorf("want one resolved incident, got %+v", found)
	}
}

func TestAParentWithAnUnreadableStatusHoldsNoAlert(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	parent := r.Monitor("router")
	child := r.Monitor("shop", func(spec *monitor.Spec) { spec.DependsOn = []uuid.UUID{parent} })
	corruptStatus(r, parent)
	failTogether(r, child)
	r.WantAlerts(hooks, monitor.EventDown)
}

func TestAMonitorWithUnreadableSettingsIsPostponedAndTheOthersAreServed(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	corrupt := r.Monitor("corrupt")
	sound := r.Monitor("sound")
	batch := []monitor.Result{r.Result(corrupt, "local", monitor.Good), r.Result(sound, "local", monitor.Good)}
	rig.Must(r.Store.Pool.Exec(ctx, `UPDATE monitors SET spec = '\xff' WHERE id = $1`, corrupt))
	rig.Must(r.Store.Pool.Exec(ctx, "UPDATE monitor_states SET review_at = $2 WHERE monitor_id = $1", corrupt, r.Now()))

	r.Evaluate(batch...)
	r.WantState(sound, monitor.Up)
	if r.DueWork().Reviews {
		t.Error("the unreadable monitor is still due for review")
	}
	if listed := rig.Must(r.Monitors.List(ctx, r.Who, monitors.Query{})).Items; len(listed) != 1 || listed[0].ID != sound {
		t.Errorf("the list holds %+v", listed)
	}
	r.Advance(time.Minute)
	if !r.DueWork().Reviews {
		t.Error("the unreadable monitor is never tried again")
	}
}
