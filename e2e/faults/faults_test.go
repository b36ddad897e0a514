//go:build linux

// Package faults breaks a running cluster in seeded ways while sites follow a
// script of outages, and compares what Stillup made of it with the script.
//
//	go test ./e2e/faults -timeout 3h -v -faults 200 -seed 7
package faults

import (
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"stillup/internal/testenv"
	"stillup/internal/testenv/instance"
)

var (
	count = flag.Int("faults", 5, "how many faults to inject")
	seed  = flag.Uint64("seed", 1, "picks the faults, their timing and the outages")
)

func TestMain(m *testing.M) {
	testenv.AtExit(instance.RemoveBinary)
	testenv.Main(m)
}

func TestNothingIsLostWhenThingsBreak(t *testing.T) {
	random := rand.New(rand.NewPCG(*seed, 0))
	c := startCluster(t)
	s := startScript(c)
	var order []int
	for n := range *count {
		if len(order) == 0 {
			order = random.Perm(len(faults)) // every kind comes once before any comes twice
		}
		f := faults[order[0]]
		order = order[1:]

		pings := s.startPings(n)
		s.flipSome(random)
		// The fault falls somewhere between the first bad check and the alert.
		time.Sleep(time.Duration(random.IntN(2500)) * time.Millisecond)
		began := time.Now()
		f.inject(c, random, func() { time.Sleep(time.Duration(2000+random.IntN(6000)) * time.Millisecond) })
		healed := time.Now()
		s.awaitAlerts()
		told := time.Since(healed)
		pings.finish()
		t.Logf("%3d %-34s lasted %4.1f s; longest pause in checks %4.1f s; alerts complete %4.1f s after", n+1, f.name,
			healed.Sub(began).Seconds(), s.longestPause().Seconds(), told.Seconds())
	}
	s.startPings(*count) // or the heartbeat would be missed
	s.compareIncidents()
	s.compareResults()
	s.awaitAlerts()
}
