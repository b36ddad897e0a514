package jobs

import (
	"context"
	"fmt"
	"os"
	"runtime/pprof"
	"time"

	"stillup/internal/netguard"
	"stillup/internal/probe"
	"stillup/internal/service"
	"stillup/internal/service/health"
)

// The loops that the watchdog expects to hear from.
const (
	loopScheduling = "scheduling"
	loopReporting  = "reporting"
	loopResults    = "results"
)

// watch returns an error when a loop is frozen although PostgreSQL answers. The
// process then exits, and its supervisor starts one that works.
func (w *Worker) watch(ctx context.Context) error {
	w.dog.Patience = time.Duration(w.Config.WatchdogSeconds) * time.Second
	for _, loop := range []string{loopScheduling, loopReporting, loopResults} {
		w.dog.Reset(loop, time.Now())
	}
	ticker := time.NewTicker(w.dog.Every())
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		w.dog.Reset(loopResults, w.checker.CaughtUpAt())
		// A new connection is costly, so it is only tried once there is a suspect.
		excused := w.dog.Suspicious(time.Now()) && !w.Store.Writable(ctx)
		if loop := w.dog.Frozen(time.Now(), excused); loop != "" {
			_ = pprof.Lookup("goroutine").WriteTo(os.Stderr, 1)
			return fmt.Errorf("the %s loop has been frozen for %v; exiting in order to be restarted", loop, w.dog.Patience)
		}
	}
}

// sendHeartbeat lets something else watch Stillup: it stays silent unless checks are being scheduled.
func sendHeartbeat(ctx context.Context, s *service.Services) error {
	if s.Config.HeartbeatURL == "" || s.Health.Report(ctx).Parts.Scheduler != health.OK {
		return nil
	}
	settings := probe.Settings{Type: "http", Target: s.Config.HeartbeatURL}
	if err := settings.Normalize(); err != nil {
		return err
	}
	if result := s.Prober.Check(ctx, probe.Request{Settings: &settings, Reach: netguard.Private}); !result.OK {
		return fmt.Errorf("STILLUP_HEARTBEAT_URL: %s", result.Error)
	}
	return nil
}
