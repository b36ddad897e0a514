package checker

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/config"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/netguard"
	"stillup/internal/probe"
	"stillup/internal/testenv/site"
)

func checkOf(t *testing.T, target string) Check {
	spec := &monitor.Spec{Settings: checkspec.Settings{Type: "http", Target: target}}
	if err := spec.Normalize(); err != nil {
		t.Fatal(err)
	}
	return Check{ScheduledCheck: monitor.ScheduledCheck{Run: monitor.At(time.Now())}, Spec: spec, Reach: netguard.Private, Trend: &Trend{}}
}

func TestAFailureCountsOnlyWhileACanaryAnswers(t *testing.T) {
	canary, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	target := site.Start(t)
	results := make(chan monitor.Result)
	guard := netguard.New(netguard.Config{})
	target.Break()
	cfg := config.Config{CheckConcurrency: 10, Canaries: []string{canary.Addr().String()}}
	c := New(cfg, guard, probe.New(guard), func(_ context.Context, batch []monitor.Result) error {
		results <- batch[0]
		return nil
	})
	go c.Run(t.Context())

	c.Check(t.Context(), checkOf(t, target.URL))
	if r := <-results; r.Verdict != monitor.Failed {
		t.Errorf("with a canary: %+v", r)
	}
	canary.Close()
	c.Check(t.Context(), checkOf(t, target.URL))
	if r := <-results; r.Verdict != monitor.Abstained {
		t.Errorf("the very first failure without one: %+v", r)
	}
}

func TestThreeRoundsInARowOpenAndCloseTheBreaker(t *testing.T) {
	const rounds, open = "xx+xxx++x+++", "-----OOOOOO-"
	var b breaker
	for i := range rounds {
		b.record(rounds[i] == '+', time.Now())
		if b.isOpen() != (open[i] == 'O') {
			t.Fatalf("after %s: open is %v", rounds[:i+1], b.isOpen())
		}
	}
}

func TestAStallIsNoticedBeforeAndAfterThePulseWakes(t *testing.T) {
	var p pulse
	began := time.Now().Add(-time.Minute)
	p.beat(began)
	before := p.stalledSince(began)
	p.beat(time.Now())
	p.lastBeat.Store(time.Now().Add(time.Hour).UnixNano()) // so that a slow test machine is no stall
	if !before || !p.stalledSince(began) || p.stalledSince(time.Now().Add(time.Second)) {
		t.Error("only a check that overlapped the stall should be doubted")
	}
}

func TestAHangingHostHoldsUpOnlyItsOwnChecks(t *testing.T) {
	l := newLimits(5000)
	later := time.Now().Add(time.Hour)
	noWait, cancel := context.WithCancel(t.Context())
	cancel()
	tenant := func(workspace uuid.UUID, target string) (func(), bool) {
		check := checkOf(t, target)
		check.WorkspaceID = workspace
		check.Reach = netguard.Public
		return l.acquire(noWait, check, later)
	}
	var releases []func()
	for release, ok := tenant(uuid.Max, "http://127.0.0.1/"); ok; release, ok = tenant(uuid.Max, "http://127.0.0.1/") {
		releases = append(releases, release)
	}
	otherHost, hostFree := tenant(uuid.Max, "http://127.0.0.2/")
	otherTenant, tenantFree := tenant(uuid.New(), "http://127.0.0.1/")
	if len(releases) != tenantChecksPerHost || !hostFree || !tenantFree {
		t.Fatalf("%d at once on one host; another host %v, another workspace %v", len(releases), hostFree, tenantFree)
	}
	for _, release := range append(releases, otherHost, otherTenant) {
		release()
	}
	if len(l.gates) > 0 {
		t.Errorf("%d gates were left behind", len(l.gates))
	}
}

func TestAnOrderOlderThanItsIntervalIsDropped(t *testing.T) {
	target := site.Start(t)
	guard := netguard.New(netguard.Config{})
	check := checkOf(t, target.URL)
	check.Run = check.Run.Add(-check.Spec.Interval())
	New(config.Config{CheckConcurrency: 10}, guard, probe.New(guard), nil).Check(t.Context(), check)
	if target.Hits() > 0 {
		t.Error("it was checked")
	}
}

func TestUndeliveredResultsAreKeptUpToTheCapNewestFirst(t *testing.T) {
	var delivered []monitor.Result
	unavailable := true
	o := newBatcher(func(_ context.Context, batch []monitor.Result) error {
		if unavailable {
			unavailable = false
			return errors.New("unavailable")
		}
		delivered = append(delivered, batch...)
		return nil
	})
	for run := range monitor.Instant(MaxKept + 5) {
		o.add(monitor.Result{Run: run}, false)
	}
	o.flush(t.Context())
	if len(delivered) != MaxKept || delivered[0].Run != 5 {
		t.Errorf("%d delivered, from run %d", len(delivered), delivered[0].Run)
	}
}
