package jobs

import (
	"context"
	"fmt"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe"
	"stillup/internal/service/health"
)

// heartbeatSender lets another service watch Stillup. It sends nothing unless checks are being scheduled.
type heartbeatSender struct {
	url    string
	health *health.Service
	prober *probe.Prober
}

func (h heartbeatSender) send(ctx context.Context) error {
	if h.url == "" || h.health.Report(ctx).Parts.Scheduler != health.OK {
		return nil
	}
	settings := checkspec.Settings{Type: "http", Target: h.url}
	if err := settings.Normalize(); err != nil {
		return fmt.Errorf("read STILLUP_HEARTBEAT_URL: %w", err)
	}
	result := h.prober.Check(ctx, probe.Request{Settings: &settings, Reach: netguard.Private})
	if !result.OK {
		return fmt.Errorf("ping STILLUP_HEARTBEAT_URL: %s", result.Error)
	}
	return nil
}
