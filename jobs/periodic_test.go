package jobs

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheScheduleFiresOncePerIntervalAndReplaysNothing(t *testing.T) {
	noon := time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)
	const ms = time.Millisecond
	for name, tc := range map[string]struct {
		interval, now, want time.Duration
	}{
		"before this second's tick":  {interval: time.Second, now: 0, want: 200 * ms},
		"at a tick":                  {interval: time.Second, now: 200 * ms, want: 1200 * ms},
		"fired a little early":       {interval: time.Second, now: 110 * ms, want: 1200 * ms},
		"after a freeze of a minute": {interval: time.Second, now: 60_700 * ms, want: 61_200 * ms},
		"every five seconds":         {interval: 5 * time.Second, now: 1200 * ms, want: 5200 * ms},
		"daily, at midnight in UTC":  {interval: day, now: 0, want: 12*time.Hour + 200*ms},
	} {
		t.Run(name, func(t *testing.T) {
			schedule := alignedSchedule{interval: tc.interval, now: func() time.Time { return noon.Add(tc.now) }}
			if got := schedule.Next(noon).Sub(noon); got != tc.want {
				t.Errorf("the next tick is %v after noon, want %v", got, tc.want)
			}
		})
	}
}

func TestJobsThatArriveDuringASlowOneRunOnceAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs atomic.Int32
		release := make(chan struct{})
		worker := newPeriodicWorker[escalate](every[escalate](time.Second, func(context.Context) error {
			runs.Add(1)
			<-release
			return nil
		}))
		var jobs sync.WaitGroup
		for range 10 {
			jobs.Go(func() {
				if err := worker.Work(t.Context(), nil); err != nil {
					t.Error(err)
				}
			})
			synctest.Wait()
		}
		if runs.Load() != 1 {
			t.Errorf("%d jobs run at once", runs.Load())
		}
		close(release)
		jobs.Wait()
		if runs.Load() != 2 {
			t.Errorf("%d jobs ran, want the slow one and one after it", runs.Load())
		}
	})
}
