package checker

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"stillup/internal/config"
	"stillup/internal/domain/monitor"
	"stillup/internal/netguard"
	"stillup/internal/probe"
	"stillup/internal/testenv/site"
)

func TestWhileTheCPUsAreBusyOnlyRechecksRunAndTheWorkerSaysSo(t *testing.T) {
	target := site.Start(t)
	guard := netguard.New(netguard.Config{})
	c := New(config.Config{CheckConcurrency: 10}, guard, probe.New(guard), nil)
	c.pace.busy = func() bool { return true }

	recheck := checkOf(t, target.URL)
	recheck.Trend.mayChangeState(monitor.Failed, recheck.Spec)
	c.Check(t.Context(), recheck)
	if target.Hits() != 1 || c.Stats().Overloaded {
		t.Fatalf("after a recheck: %d hits, %+v", target.Hits(), c.Stats())
	}
	steady := checkOf(t, target.URL)
	steady.Run = steady.Run.Add(time.Second - steady.Spec.Interval())
	c.Check(t.Context(), steady)
	if target.Hits() != 1 || c.Stats().Dropped != 1 || !c.Stats().Overloaded {
		t.Errorf("after a steady check: %d hits, %+v", target.Hits(), c.Stats())
	}
}

func TestAWaitingCheckStartsOnceTheCPUsAreFree(t *testing.T) {
	p := newPace()
	asked := 0
	p.busy = func() bool {
		asked++
		return asked < 3
	}
	if !p.admit(t.Context(), time.Now().Add(time.Hour)) || asked != 3 {
		t.Errorf("asked %d times", asked)
	}
}

func TestPastTheCapACheckIsDroppedWithoutWaiting(t *testing.T) {
	p := newPace()
	p.busy = func() bool { return false }
	p.waiting.Store(maxPaced)
	if p.admit(context.Background(), time.Now().Add(time.Hour)) {
		t.Error("it was admitted")
	}
}

func TestACrowdOfRunnableGoroutinesCountsAsBusy(t *testing.T) {
	p := newPace()
	if p.busy() {
		t.Fatal("busy with nothing to do")
	}
	var done atomic.Bool
	defer done.Store(true)
	for range 2 * runnablePerCPU * runtime.GOMAXPROCS(0) {
		go func() {
			for !done.Load() {
				runtime.Gosched()
			}
		}()
	}
	if !p.busy() {
		t.Error("not busy")
	}
}
