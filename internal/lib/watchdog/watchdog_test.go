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
		"stuck":                  {10 * time.Second, false, "stuck"},
		"the database is away":   {10 * time.Second, true, ""},
		"the process was asleep": {time.Hour, false, ""},
	} {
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
			t.Errorf("%s: got %q, want %q", name, got, tc.want)
		}
	}
}
