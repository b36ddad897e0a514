package heartbeats_test

import (
	"testing"
	"time"

	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/testenv/rig"
)

func TestAHeartbeatWhoseStateIsUnreadableKeepsItsDeadlineAndItsLog(t *testing.T) {
	for name, corrupt := range map[string]func(monitor.Status) []byte{
		"the whole status": func(monitor.Status) []byte { return []byte{0xff} },
		"only the tracker": func(status monitor.Status) []byte {
			status.Tracker = []byte{0xff}
			return rig.Must(pack.Marshal(&status))
		},
	} {
		t.Run(name, func(t *testing.T) {
			j := newJob(rig.New(t), "backup")
			hooks, _ := j.Webhook()
			j.ping(heartbeat.Success)
			packed := corrupt(j.Get(j.id).Status)
			rig.Must(j.Store.Pool.Exec(t.Context(), "UPDATE monitor_states SET status = $1", packed))

			j.pass(69 * time.Minute)
			j.want(monitor.Late)
			j.pass(time.Minute)
			j.want(monitor.Down)
			j.ping(heartbeat.Success)
			j.WantAlerts(hooks, monitor.EventDown, monitor.EventUp)
			if log := rig.Must(j.Heartbeats.Log(t.Context(), j.Who, j.id)); len(log) != 2 || log[0].Number != 2 {
				t.Errorf("the log is %+v", log)
			}
		})
	}
}

func TestARebuiltHeartbeatThatGoesDownHasNoDeadlineLeft(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	j.ping(heartbeat.Success)
	j.pass(69 * time.Minute)
	rig.Must(j.Store.Pool.Exec(t.Context(), "UPDATE monitor_states SET status = $1", []byte{0xff}))
	j.pass(time.Minute)
	j.want(monitor.Down)
	if j.DueWork().Heartbeats {
		t.Error("the job for deadlines is still due")
	}
}

func TestAnUnreadableBatchOfPingsDoesNotBlockLaterOnes(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	j.Check(j.Store.AddPingBatch(t.Context(), j.Now(), 1, []byte{0xff}))
	j.ping(heartbeat.Success)
	j.want(monitor.Up)
}
