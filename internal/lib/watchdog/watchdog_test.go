package watchdog

import (
	"testing"
	"time"
)

func TestOnlyALoopWithoutProgressOrExcuseIsFrozen(t *testing.T) {
	for name, tc := range map[string]struct {
		step    time.Duration
		excused bool
		want    string
	}{
		"stuck":                       {step: 10 * time.Second, want: "stuck"},
		"the database is unavailable": {step: 10 * time.Second, excused: true},
		"the process was asleep":      {step: time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			w := Watchdog{Patience: 90 * time.Second}
			now := time.Unix(1_800_000_000, 0)
			got := ""
			w.Reset("stuck", now)
			for range w.Patience/w.Every() + 2 {
				now = now.Add(tc.step)
				w.Reset("busy", now)
				got = w.Frozen(now, tc.excused)
			}
			if got != tc.want {
				t.Errorf("got %q, want %q", got, tc.want)
			}
		})
	}
}
