package jobs

import (
	"context"
	"fmt"
	"os"
	"runtime/pprof"
	"time"
)

// The loops that must keep resetting the watchdog.
const (
	loopScheduling = "scheduling"
	loopReporting  = "reporting"
	loopResults    = "results"
)

// watch returns an error when a loop is frozen although PostgreSQL is available. The
// process then exits, and its supervisor starts a new one.
func (w *Worker) watch(ctx context.Context) error {
	for _, loop := range []string{loopScheduling, loopReporting, loopResults} {
		w.watchdog.Reset(loop, time.Now())
	}
	ticker := time.NewTicker(w.watchdog.Every())
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		w.watchdog.Reset(loopResults, w.checker.CaughtUpAt())
		// Writable opens a connection, which is costly, so it is called only once a loop is overdue.
		databaseIsDown := w.watchdog.Suspicious(time.Now()) && !w.store.Writable(ctx)
		if loop := w.watchdog.Frozen(time.Now(), databaseIsDown); loop != "" {
			_ = pprof.Lookup("goroutine").WriteTo(os.Stderr, 1)
			return fmt.Errorf("the %s loop has been frozen for %v; exiting in order to be restarted", loop, w.watchdog.Patience)
		}
	}
}
