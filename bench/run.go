package main

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"stillup/internal/testenv/instance"
)

// run is one scenario under way. It stands in for a *testing.T.
type run struct {
	cleanups []func()
	failed   bool
}

// play reports whether the scenario could be carried out. A missed target is printed, not a failure.
func play(scenario func(*run)) bool {
	r := &run{}
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() {
			for _, cleanup := range slices.Backward(r.cleanups) {
				cleanup()
			}
		}()
		scenario(r)
	}()
	<-done
	return !r.failed
}

func (r *run) Helper()                         {}
func (r *run) Failed() bool                    { return r.failed }
func (r *run) Cleanup(cleanup func())          { r.cleanups = append(r.cleanups, cleanup) }
func (r *run) Logf(format string, args ...any) { fmt.Printf(format+"\n", args...) }

func (r *run) Fatalf(format string, args ...any) {
	r.failed = true
	r.Logf(format, args...)
	runtime.Goexit()
}

func (r *run) TempDir() string {
	dir, err := os.MkdirTemp("", "stillup-bench-")
	r.check(err)
	r.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (r *run) check(err error) {
	if err != nil {
		r.Fatalf("%v", err)
	}
}

// lasting is how long to measure: the scenario's own time, unless the flag says otherwise.
func lasting(own time.Duration) time.Duration {
	if *seconds > 0 {
		return time.Duration(*seconds) * time.Second
	}
	return own
}

// child starts one of children, and waits until it prints "ready".
func (r *run) child(name string, args ...string) *instance.Process {
	self, err := os.Executable()
	r.check(err)
	p := instance.Launch(r, exec.Command(self, append([]string{"child", name}, args...)...))
	p.AwaitLog("ready")
	return p
}

// figure prints a measurement that has no target.
func figure(name, format string, args ...any) {
	fmt.Printf("%-52s %s\n", name, fmt.Sprintf(format, args...))
}

// target prints a measurement beside its goal.
func target(name, measured, goal string, met bool) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
	}
	figure(name, "%-16s target %s: %s", measured, goal, verdict)
}

// targetUnder is target for a time.
func targetUnder(name string, measured, limit time.Duration) {
	target(name, measured.Round(100*time.Microsecond).String(), "under "+limit.String(), measured < limit)
}

// percentile sorts samples, which must not be empty.
func percentile(samples []time.Duration, p int) time.Duration {
	slices.Sort(samples)
	return samples[min(len(samples)*p/100, len(samples)-1)]
}
