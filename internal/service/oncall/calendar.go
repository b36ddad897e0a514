package oncall

import (
	"cmp"
	"context"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

// CalendarPath is where the feeds are, before a token and ".ics".
const CalendarPath = "/calendars/"

const (
	day = 24 * time.Hour

	feedPast      = 30 * day
	feedFuture    = 180 * day
	maxShiftRange = 366 * day
)

func (s *Service) calendarURL(id uuid.UUID, version int32) string {
	signature := s.box.Sign("calendar", fmt.Append(nil, id, " ", version))[:14]
	return s.publicURL + CalendarPath + base64.RawURLEncoding.EncodeToString(append(id[:], signature...)) + ".ics"
}

// Calendar returns the iCalendar feed that a token belongs to.
func (s *Service) Calendar(ctx context.Context, token string) (string, error) {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil {
		return "", fault.NotFound("calendar")
	}
	if len(raw) < len(uuid.UUID{}) {
		return "", fault.NotFound("calendar")
	}
	id := uuid.UUID(raw)
	now := s.store.Now()
	workspace, err := s.store.RotationWorkspace(ctx, id)
	if err != nil {
		return "", db.OrNotFound(err, "calendar")
	}
	rotation, err := s.readRotation(ctx, s.store.Queries, workspace, id, now)
	if err != nil {
		return "", err
	}
	if subtle.ConstantTimeCompare([]byte(rotation.CalendarURL), []byte(s.publicURL+CalendarPath+token+".ics")) != 1 {
		return "", fault.NotFound("calendar")
	}
	today := now.Truncate(day)
	return oncall.Calendar(id, rotation.Name, rotation.Shifts(today.Add(-feedPast), today.Add(feedFuture)), rotation.Email, now), nil
}

// ResetCalendar gives a rotation's feed a new URL, and revokes the old one.
func (s *Service) ResetCalendar(ctx context.Context, who actor.Actor, id uuid.UUID) (Rotation, error) {
	if err := who.Require(actor.Member); err != nil {
		return Rotation{}, err
	}
	if _, err := s.store.ResetRotationFeed(ctx, who.WorkspaceID, id); err != nil {
		return Rotation{}, fmt.Errorf("reset the calendar feed of rotation %s: %w", id, err)
	}
	return s.Rotation(ctx, who, id)
}

// Shifts lists a rotation's shifts and gaps. The default range is the next five weeks.
func (s *Service) Shifts(ctx context.Context, who actor.Actor, id uuid.UUID, from, to time.Time) ([]oncall.Shift, error) {
	from = cmp.Or(from, s.store.Now().Truncate(time.Second))
	to = cmp.Or(to, from.Add(notifier.ShiftHorizon))
	validRange := to.After(from) && to.Sub(from) <= maxShiftRange && to.Year() <= 2200
	if !validRange {
		return nil, fault.Invalid("to", "must be after from, by at most a year")
	}
	rotation, err := s.Rotation(ctx, who, id)
	if err != nil {
		return nil, err
	}
	return rotation.Shifts(from, to), nil
}
