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
	// Figures over a day or more hardly move, and cost far more than the rest of a scrape.
	trendLife    = 5 * time.Minute
	trendTimeout = time.Minute
	// A scrape waits this long for new figures before it goes on with the old ones.
	trendPatience    = time.Second
	monitorsPerQuery = 1000
)

var windows = [...]struct {
	label  *dto.LabelPair
	length time.Duration
}{{label("window", "1d"), day}, {label("window", "30d"), 30 * day}, {label("window", "365d"), 365 * day}}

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
	t := s.refresh(context.WithoutCancel(ctx), who)
	select {
	case <-t.measured:
	case <-time.After(trendPatience):
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return t.byMonitor
}

func (s *Service) refresh(ctx context.Context, who actor.Actor) *trends {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Store.Now()
	maps.DeleteFunc(s.trends, func(_ uuid.UUID, t *trends) bool { return now.Sub(t.askedAt) > 3*trendLife })
	old := s.trends[who.WorkspaceID]
	if old != nil && now.Sub(old.askedAt) < trendLife {
		return old
	}
	t := &trends{askedAt: now, measured: make(chan struct{})}
	if old != nil {
		t.byMonitor = old.byMonitor
	} else if s.trends == nil {
		s.trends = map[uuid.UUID]*trends{}
	}
	s.trends[who.WorkspaceID] = t
	go func() {
		defer close(t.measured)
		found, err := s.measure(ctx, who, now)
		if err != nil {
			slog.WarnContext(ctx, "could not work out uptime for /metrics", "workspace", who.WorkspaceID, "error", err)
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		t.byMonitor = found
	}()
	return t
}

func (s *Service) measure(ctx context.Context, who actor.Actor, now time.Time) (map[uuid.UUID]*trend, error) {
	ctx, cancel := context.WithTimeout(ctx, trendTimeout)
	defer cancel()
	ids, err := s.Store.LiveMonitorIDs(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read live monitor IDs: %w", err)
	}
	found := make(map[uuid.UUID]*trend, len(ids))
	for chunk := range slices.Chunk(ids, monitorsPerQuery) {
		histories, err := s.Monitors.Histories(ctx, who, chunk, now.Add(-windows[len(windows)-1].length), now)
		if err != nil {
			return nil, err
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
				if u := histories[id].Uptime(from, now); u.Observed() {
					found[id].uptime[i] = new(float64(u.Up) / float64(u.Up+u.Down))
				}
				if stats[id].HasTimings() {
					found[id].mean[i] = new(stats[id].Mean.Seconds())
				}
			}
		}
	}
	return found, nil
}
