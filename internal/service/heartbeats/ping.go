package heartbeats

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/monitors"
)

// A ping that creates or resumes its heartbeat waits this long for the database.
const changeTimeout = 5 * time.Second

// The refusals of a ping.
var (
	ErrUnknown   = fault.NotFound("heartbeat")
	ErrAmbiguous = fault.Conflict("several heartbeats have this slug")
	ErrPaused    = fault.Conflict("the heartbeat is paused")
)

// Request is a ping and where it was sent. It must not share memory with a request buffer.
type Request struct {
	pings.Handle
	heartbeat.Ping
	// Create makes a heartbeat for an unknown slug.
	Create bool
	// RefusePaused returns ErrPaused instead of logging the ping.
	RefusePaused bool
}

// Ping returns once the ping is committed, and reports whether it created the heartbeat.
func (s *Service) Ping(ctx context.Context, r Request) (created bool, err error) {
	if !validToken(r.Token) || !monitor.ValidSlug(r.Slug) {
		return false, ErrUnknown
	}
	target, created, err := s.findOrCreate(ctx, r)
	switch {
	case err != nil:
		s.intake.NoteFailure(err)
		return false, err
	case target.Matches == 0:
		return false, ErrUnknown
	case target.Matches > 1:
		return false, ErrAmbiguous
	case target.Paused && r.RefusePaused:
		return false, ErrPaused
	}
	if err := s.intake.CheckRate(target); err != nil {
		return false, err
	}
	if target.Paused {
		if err := s.resumeIfWanted(ctx, target, r.Ping); err != nil {
			s.intake.NoteFailure(err)
			return false, err
		}
	}
	return created, s.intake.Submit(target.MonitorID, r.Ping)
}

func (s *Service) findOrCreate(ctx context.Context, r Request) (target pings.Target, created bool, err error) {
	target, err = s.intake.Route(r.Handle)
	if err != nil {
		return target, false, err
	}
	unknownSlug := target.Matches == 0 && target.WorkspaceID != uuid.Nil
	if !unknownSlug || !r.Create {
		return target, false, nil
	}
	created, err = s.createForSlug(ctx, target, r.Slug)
	if err != nil {
		return target, false, err
	}
	target, err = s.intake.Lookup(r.Handle)
	return target, created, err
}

// senderOf is the actor for whoever holds a ping URL.
func senderOf(target pings.Target) actor.Actor {
	return actor.Actor{WorkspaceID: target.WorkspaceID, Name: "A ping", Role: actor.Member, Operator: target.Operator}
}

// Defaults are the settings of a check that a Healthchecks client makes without any.
func Defaults() monitor.Spec {
	return monitor.Spec{
		Settings:        checkspec.Settings{Type: monitor.TypeHeartbeat},
		IntervalSeconds: int(24 * time.Hour / time.Second),
		Heartbeat:       &monitor.Heartbeat{GraceSeconds: new(int(time.Hour / time.Second)), ResumeOnPing: true},
	}
}

func (s *Service) createForSlug(ctx context.Context, target pings.Target, slug string) (created bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, changeTimeout)
	defer cancel()
	workspace := target.WorkspaceID
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		// Two first pings at once must create one heartbeat.
		if _, err := tx.LockWorkspace(ctx, workspace); err != nil {
			return fmt.Errorf("lock workspace %s: %w", workspace, err)
		}
		taken, err := tx.SlugIsTaken(ctx, workspace, slug)
		if err != nil {
			return fmt.Errorf("look for the slug: %w", err)
		}
		if taken {
			return nil
		}
		channels, err := tx.ChannelRoutes(ctx, []uuid.UUID{workspace})
		if err != nil {
			return fmt.Errorf("read the channels of workspace %s: %w", workspace, err)
		}
		spec := Defaults()
		spec.Name = slug
		spec.Heartbeat.Slug = slug
		for _, channel := range channels[:min(len(channels), monitor.MaxChannels)] {
			spec.Channels = append(spec.Channels, channel.ID)
		}
		created = true
		return s.monitors.CreateIn(ctx, tx, senderOf(target), []monitors.Draft{{ID: db.NewID(), Spec: spec}})
	})
	if fault.Is(err, fault.CodeForbidden) {
		return false, ErrUnknown // Healthchecks responds to a full quota in this way
	}
	return created, err
}

func (s *Service) resumeIfWanted(ctx context.Context, target pings.Target, ping heartbeat.Ping) error {
	ctx, cancel := context.WithTimeout(ctx, changeTimeout)
	defer cancel()
	sender := senderOf(target)
	paused, err := s.monitors.Get(ctx, sender, target.MonitorID)
	if err != nil {
		return err
	}
	if !paused.Spec.Heartbeat.ResumeOnPing {
		return nil
	}
	ping.Filter(paused.Spec.Heartbeat)
	if !ping.Ends() {
		return nil
	}
	return s.monitors.SetPaused(ctx, sender, []uuid.UUID{target.MonitorID}, false)
}
