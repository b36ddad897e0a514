package notifier_test

import (
	"net/http"
	"testing"
	"time"

	"stillup/db"
	m "stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/rig"
)

func TestAnAlertEnqueuesATaskAndALostTaskIsEnqueuedAgain(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ctx := t.Context()
	_, channelID := r.Webhook()
	loseTasks := func(want int64) {
		t.Helper()
		const query = "DELETE FROM river_job WHERE queue = $1 AND args->>'channel_id' = $2"
		lost := rig.Must(r.Store.Pool.Exec(ctx, query, db.QueueNotify, channelID.String()))
		if lost.RowsAffected() != want {
			t.Errorf("there were %d tasks, want %d", lost.RowsAffected(), want)
		}
	}
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	loseTasks(1)
	r.Check(r.Notifier.EnqueueDueDeliveries(ctx))
	loseTasks(1)
	r.Deliver()
	r.Check(r.Notifier.EnqueueDueDeliveries(ctx))
	loseTasks(0)
}

func TestAWorkerThatWakesFromAFreezeUndoesNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ctx := t.Context()
	hooks, channelID := r.Webhook()
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	frozen := db.NewID()
	successor := db.NewID()
	rig.Must(r.Store.LeaseChannel(ctx, successor, 3600, channelID))
	r.Check(r.Store.ReleaseChannel(ctx, channelID, frozen))
	r.Check(r.Notifier.Deliver(ctx, ctx, channelID))
	r.WantAlerts(hooks)

	r.Check(r.Store.ReleaseChannel(ctx, channelID, successor))
	r.WantAlerts(hooks, m.EventDown)
	late := db.SaveAttemptsParams{
		ID:            deliveries(r)[0].ID,
		At:            r.Now(),
		Status:        string(channels.Pending),
		Error:         "timed out",
		NextAttemptAt: r.Now(),
	}
	r.Check(db.FirstError(r.Store.SaveAttempts(ctx, []db.SaveAttemptsParams{late})))
	if got := deliveries(r)[0].Status; got != channels.Delivered {
		t.Errorf("the delivery is %s again", got)
	}
}

func TestALongFailingChannelIsStillTriedEveryFiveMinutes(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	hooks, _ := r.Webhook()
	hooks.RespondWith(http.StatusBadGateway)
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	for range 12 {
		r.Deliver()
		r.Advance(5 * time.Minute)
	}
	if tries := len(hooks.Refused()); tries != 12 {
		t.Errorf("%d tries in an hour", tries)
	}
}
