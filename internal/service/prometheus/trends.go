package prometheus

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	dto "github.com/prometheus/client_model/go"

	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
)

const (
	day = 24 * time.Hour
	// Values over a day or more hardly move, and cost far more than the rest of a scrape.
	trendLifetime = 5 * time.Minute
	trendTimeout  = time.Minute
	// A scrape waits this long for new values before it goes on with the old ones.
	trendWait        = time.Second
	monitorsPerQuery = 1000
)

var windows = [...]struct {
	label  *dto.LabelPair
	length time.Duration
}{
	{label: label("window", "1d"), length: day},
	{label: label("window", "30d"), length: 30 * day},
	{label: label("window", "365d"), length: 365 * day},
}

// windowed has a value for each window in which something was observed.
type windowed [len(windows)]*float64

type trend struct{ uptime, mean windowed }

// trends are those of one workspace. Service.mu guards the fields; a map is never changed once it is set.
type trends struct {
	askedAt   time.Time
	measured  chan struct{}
	byMonitor map[uuid.UUID]*trend
}

func (s *Service) trendsOf(ctx context.Context, who actor.Actor) map[uuid.UUID]*trend {
	cached := s.refresh(context.WithoutCancel(ctx), who)
	select {
	case <-cached.measured:
	case <-time.After(trendWait):
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return cached.byMonitor
}

func (s *Service) refresh(ctx context.Context, who actor.Actor) *trends {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Store.Now()
	maps.DeleteFunc(s.trends, func(_ uuid.UUID, cached *trends) bool { return now.Sub(cached.askedAt) > 3*trendLifetime })
	old := s.trends[who.WorkspaceID]
	if old != nil && now.Sub(old.askedAt) < trendLifetime {
		return old
	}
	cached := &trends{askedAt: now, measured: make(chan struct{})}
	if old != nil {
		cached.byMonitor = old.byMonitor
	} else if s.trends == nil {
		s.trends = map[uuid.UUID]*trends{}
	}
	s.trends[who.WorkspaceID] = cached
	go func() {
		defer close(cached.measured)
		found, err := s.measure(ctx, who, now)
		if err != nil {
			slog.WarnContext(ctx, "failed to compute uptime for /metrics", "workspace_id", who.WorkspaceID, "error", err)
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		cached.byMonitor = found
	}()
	return cached
}

func (s *Service) measure(ctx context.Context, who actor.Actor, now time.Time) (map[uuid.UUID]*trend, error) {
	ctx, cancel := context.WithTimeout(ctx, trendTimeout)
	defer cancel()
	ids, err := s.Store.LiveMonitorIDs(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("list monitors: %w", err)
	}
	found := make(map[uuid.UUID]*trend, len(ids))
	for chunk := range slices.Chunk(ids, monitorsPerQuery) {
		histories, err := s.Monitors.Histories(ctx, who, chunk, now.Add(-windows[len(windows)-1].length), now)
		if err != nil {
			return nil, fmt.Errorf("read monitor histories: %w", err)
		}
		for _, id := range chunk {
			found[id] = &trend{}
		}
		for i, window := range windows {
			from := now.Add(-window.length)
			stats, err := s.Metrics.SummaryByMonitor(ctx, who.WorkspaceID, chunk, from, now)
			if err != nil && !fault.Is(err, fault.CodeUnavailable) {
				return nil, err
			}
			for _, id := range chunk {
				uptime := histories[id].Uptime(from, now)
				if uptime.Observed() {
					found[id].uptime[i] = new(float64(uptime.Up) / float64(uptime.Up+uptime.Down))
				}
				if stats[id].HasTimings() {
					found[id].mean[i] = new(stats[id].Mean.Seconds())
				}
			}
		}
	}
	return found, nil
}
