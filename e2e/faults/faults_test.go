//go:build linux

// Package faults breaks a running cluster in seeded ways while sites follow a
// script of outages, and compares what Stillup made of it with the script.
//
//	go test ./e2e/faults -timeout 3h -v -faults 200 -seed 7
package faults

import (
	"flag"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"
	"time"

	"stillup/internal/testenv"
	"stillup/internal/testenv/instance"
)

const shortRun = 5

var (
	count = flag.Int("faults", shortRun, "how many faults to inject; with any other number, times are asserted too")
	seed  = flag.Uint64("seed", 1, "picks the faults, their timing and the outages")
	only  = flag.String("only", "", "inject only the faults whose name matches this")
	tmpfs = flag.Bool("tmpfs", false, "put each engine on a file system of its own, and really fill it; needs root")
)

func TestMain(m *testing.M) {
	testenv.AtExit(instance.RemoveBinary)
	testenv.Main(m)
}

// timed is false for the short run, which shares its machine with every other test.
func timed() bool { return *count != shortRun || *only != "" }

// promise is a time within which Stillup gets over a fault.
type promise struct {
	what         string
	limit, worst time.Duration
}

var (
	checksResume    = promise{what: "pause in checks on losing a process, the leader too", limit: 5 * time.Second}
	heldAlertLeaves = promise{what: "delay of an alert that a killed worker held", limit: 2 * time.Minute}
)

func TestNothingIsLostWhenThingsBreak(t *testing.T) {
	random := rand.New(rand.NewPCG(*seed, 0))
	s := startScript(startCluster(t))
	for n, f := range pickFaults(t, random) {
		s.inject(n+1, f, random)
	}
	s.startPings(0) // or the heartbeat would be missed
	s.compareIncidents()
	s.compareResults()
	s.awaitAlerts()
	t.Logf("%d acknowledged pings are each logged once", s.pingsFound)
	if s.pingsFound == 0 {
		t.Error("no ping was acknowledged")
	}
	for _, p := range []promise{checksResume, heldAlertLeaves} {
		t.Logf("worst %s: %.1f s, of %v allowed", p.what, p.worst.Seconds(), p.limit)
		if p.worst > p.limit && timed() {
			t.Error("that is too long")
		}
	}
}

// pickFaults has every kind come once before any comes twice.
func pickFaults(t *testing.T, random *rand.Rand) (picked []fault) {
	if !timed() {
		return faults[:shortRun]
	}
	wanted := regexp.MustCompile(*only)
	kinds := slices.DeleteFunc(slices.Clone(faults), func(f fault) bool { return !wanted.MatchString(f.name) })
	if len(kinds) == 0 {
		t.Fatalf("no fault is named like %q", *only)
	}
	for len(picked) < *count {
		for _, i := range random.Perm(len(kinds)) {
			picked = append(picked, kinds[i])
		}
	}
	return picked[:*count]
}

func (s *script) inject(n int, f fault, random *rand.Rand) {
	pings := s.startPings(n)
	s.awaitChecks() // so that an earlier pause is not counted against this fault
	s.longestPause()
	s.gate.shut.Store(f.promise == &heldAlertLeaves)
	s.flipSome(random)
	// The fault falls somewhere between the first bad check and the alert.
	time.Sleep(time.Duration(random.IntN(2500)) * time.Millisecond)
	began := time.Now()
	f.inject(s.cluster, random, func() {
		time.Sleep(time.Duration(2000+random.IntN(6000)) * time.Millisecond)
		if f.promise == &checksResume {
			s.awaitChecks() // while the process is still unavailable
		}
	})
	healed := time.Now()
	s.awaitAlerts()
	notified := time.Since(healed)
	pause := s.longestPause()
	pings.finish()
	if f.promise == &checksResume {
		checksResume.worst = max(checksResume.worst, pause)
	}
	s.t.Logf("%3d %-34s lasted %4.1f s; longest pause in checks %4.1f s; alerts complete %4.1f s after", n, f.name,
		healed.Sub(began).Seconds(), pause.Seconds(), notified.Seconds())
}
