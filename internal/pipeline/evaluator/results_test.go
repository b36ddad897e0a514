package evaluator_test

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	m "stillup/internal/domain/monitor"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/testenv/rig"
)

func TestNeitherAnAbstentionNorAPausedMonitorsResultEntersTheHistory(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	id := r.Monitor("shop")
	r.Runs(id, m.Good, m.Abstained)
	r.Check(r.Monitors.SetPaused(t.Context(), r.Who, []uuid.UUID{id}, true))
	r.Runs(id, m.Failed)
	if waiting := rig.Must(r.Store.CountUnrecorded(t.Context())); waiting != 1 {
		t.Errorf("%d results wait for ClickHouse, want the good one alone", waiting)
	}
}

func TestAnExpiryWarningWaitsForTheEndOfMaintenance(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ctx := t.Context()
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	check := func(inMaintenance bool) {
		r.Check(r.Store.InTx(ctx, func(tx *db.Tx) error {
			return r.Evaluator.Update(ctx, tx, []uuid.UUID{id}, func(s *evaluator.Subject) { s.Status.Maintenance = inMaintenance })
		}))
		r.Advance(time.Minute)
		result := r.Result(id, "local", m.Good)
		result.CertExpiresAt = m.At(rig.Start.AddDate(0, 0, 20))
		r.Evaluate(result)
	}
	check(true)
	r.WantAlerts(hooks)
	check(false)
	r.WantAlerts(hooks, m.EventCertificate)
}
