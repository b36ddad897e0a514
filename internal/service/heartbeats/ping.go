package heartbeats

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/probe"
	"stillup/internal/service/monitors"
)

// MaxPingsPerMinute is what one web process takes for one heartbeat outside the owner's workspace.
const MaxPingsPerMinute = 120

// The refusals of a ping.
var (
	ErrUnknown   = fault.NotFound("heartbeat")
	ErrAmbiguous = fault.Conflict("several heartbeats have this slug")
	ErrPaused    = fault.Conflict("the heartbeat is paused")
)

// Request is a ping and where it was sent. It must not share memory with a request buffer.
type Request struct {
	Handle
	heartbeat.Ping
	// Create makes a heartbeat for an unknown slug.
	Create bool
	// RefusePaused gives ErrPaused rather than log the ping.
	RefusePaused bool
}

// Ping returns once the ping is committed, and reports whether it made the heartbeat.
func (s *Service) Ping(ctx context.Context, r Request) (created bool, err error) {
	if !validToken(r.Token) || !monitor.ValidSlug(r.Slug) {
		return false, ErrUnknown
	}
	busy := s.intake.traffic.count()
	t, err := s.directory.find(r.Handle, busy)
	if err == nil && t.matches == 0 && t.workspace != uuid.Nil && r.Create {
		created, err = s.createForSlug(ctx, t, r.Slug)
		if err == nil {
			t, err = s.directory.find(r.Handle, false)
		}
	}
	switch {
	case err != nil:
		return false, s.intake.lost(err)
	case t.matches == 0:
		return false, ErrUnknown
	case t.matches > 1:
		return false, ErrAmbiguous
	case t.paused && r.RefusePaused:
		return false, ErrPaused
	}
	if wait := s.intake.traffic.overLimit(t); wait > 0 {
		return false, fault.TooMany(wait, "a heartbeat takes at most %d pings a minute", MaxPingsPerMinute)
	}
	if t.paused {
		if err := s.resumeIfWanted(ctx, t, r.Ping); err != nil {
			return false, s.intake.lost(err)
		}
	}
	r.At = monitor.At(s.store.Now())
	r.Body = r.Body[:min(len(r.Body), heartbeat.MaxBody)]
	return created, s.intake.submit(&arrival{t.id, r.Ping}, busy)
}

// sender acts for whoever holds a ping URL.
func (t target) sender() actor.Actor {
	return actor.Actor{WorkspaceID: t.workspace, Name: "A ping", Role: actor.Member, Operator: t.operator}
}

// Defaults are the settings of a check that a Healthchecks client makes without any.
func Defaults() monitor.Spec {
	return monitor.Spec{
		Settings:        probe.Settings{Type: monitor.TypeHeartbeat},
		IntervalSeconds: int(24 * time.Hour / time.Second),
		Heartbeat:       &monitor.Heartbeat{GraceSeconds: new(int(time.Hour / time.Second)), ResumeOnPing: true},
	}
}

func (s *Service) createForSlug(ctx context.Context, t target, slug string) (created bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, groupTimeout)
	defer cancel()
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		// Two first pings at once must make one heartbeat.
		if _, err := tx.LockWorkspace(ctx, t.workspace); err != nil {
			return fmt.Errorf("lock workspace: %w", err)
		}
		if taken, err := tx.SlugIsTaken(ctx, t.workspace, slug); err != nil || taken {
			return err
		}
		channels, err := tx.ChannelRoutes(ctx, []uuid.UUID{t.workspace})
		if err != nil {
			return fmt.Errorf("read channel routes: %w", err)
		}
		spec := Defaults()
		spec.Name = slug
		spec.Heartbeat.Slug = slug
		created = true
		for _, channel := range channels[:min(len(channels), monitor.MaxChannels)] {
			spec.Channels = append(spec.Channels, channel.ID)
		}
		return s.monitors.CreateIn(ctx, tx, t.sender(), []monitors.Draft{{ID: db.NewID(), Spec: spec}})
	})
	if fault.Is(err, fault.CodeForbidden) {
		return false, ErrUnknown // over quota, as Healthchecks answers it
	}
	return created, err
}

func (s *Service) resumeIfWanted(ctx context.Context, t target, ping heartbeat.Ping) error {
	ctx, cancel := context.WithTimeout(ctx, groupTimeout)
	defer cancel()
	m, err := s.monitors.Get(ctx, t.sender(), t.id)
	if err != nil {
		return err
	}
	if !m.Spec.Heartbeat.ResumeOnPing {
		return nil
	}
	ping.Filter(m.Spec.Heartbeat)
	if !ping.Ends() {
		return nil
	}
	return s.monitors.SetPaused(ctx, t.sender(), []uuid.UUID{t.id}, false)
}
