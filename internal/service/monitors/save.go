package monitors

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
)

// A change to many monitors starts their first checks at this pace, not in one burst.
const firstCheckGap = 2 * time.Millisecond

// rows gives the columns of each entry, and refuses an exact duplicate.
func (s *Service) rows(ctx context.Context, tx *db.Tx, who actor.Actor, entries []*monitorcache.Entry) ([]db.UpdateMonitorsParams, error) {
	rows := make([]db.UpdateMonitorsParams, len(entries))
	ids := make([]uuid.UUID, len(entries))
	var fingerprints [][]byte
	names := map[string]string{}
	for i, entry := range entries {
		row, err := s.row(entry, tx.Now)
		if err != nil {
			return nil, err
		}
		rows[i] = row
		ids[i] = row.ID
		if entry.Deleted {
			continue
		}
		if name, repeated := names[string(row.Fingerprint)]; repeated {
			return nil, &DraftError{ID: entry.ID, Err: errDuplicate(name)}
		}
		names[string(row.Fingerprint)] = row.Name
		fingerprints = append(fingerprints, row.Fingerprint)
	}
	duplicate, err := tx.MonitorWithFingerprint(ctx, who.WorkspaceID, fingerprints, ids)
	if db.IsNoRows(err) {
		return rows, nil
	}
	if err != nil {
		return nil, fmt.Errorf("look for a duplicate monitor: %w", err)
	}
	return nil, errDuplicate(duplicate.Name)
}

func errDuplicate(name string) error {
	return fault.Conflict("the monitor %q already has exactly these settings", name)
}

func (s *Service) row(e *monitorcache.Entry, now time.Time) (row db.UpdateMonitorsParams, err error) {
	spec := e.Spec
	row = db.UpdateMonitorsParams{
		ID:          e.ID,
		WorkspaceID: e.WorkspaceID,
		Version:     e.Version,
		Name:        spec.Name,
		Target:      spec.DisplayTarget(),
		Tags:        db.Array(spec.Tags),
		Locations:   db.Array(spec.Locations),
		ChannelIds:  db.Array(spec.Channels),
		ParentIds:   db.Array(spec.DependsOn),
		Paused:      spec.Paused,
		UpdatedAt:   now,
	}
	if e.Deleted {
		row.DeletedAt = &now
	}
	if e.Active() && spec.Polled() {
		row.PeriodSeconds = int32(spec.IntervalSeconds)
		row.PhaseSeconds = int32(monitor.Phase(e.ID, spec.IntervalSeconds))
	}
	row.Spec, err = s.MonitorCache.Seal(spec)
	if err != nil {
		return row, fmt.Errorf("encrypt the settings of monitor %s: %w", e.ID, err)
	}
	spec.Paused = false
	plain, err := json.Marshal(spec)
	if err != nil {
		return row, fmt.Errorf("encode the settings of monitor %s: %w", e.ID, err)
	}
	row.Fingerprint = s.Box.Sign("monitor", plain)
	return row, nil
}

// takeEffect brings the states in line with new settings, and has the monitors checked.
func (s *Service) takeEffect(ctx context.Context, tx *db.Tx, who actor.Actor, entries []*monitorcache.Entry) error {
	held, err := inMaintenance(ctx, tx, entries)
	if err != nil {
		return err
	}
	firstCheck := tx.Now
	err = s.Evaluator.UpdateEntries(ctx, tx, entries, func(subject *evaluator.Subject) {
		tx.Announce(db.Change{Topic: db.TopicMonitors, Workspace: subject.WorkspaceID, IDs: []uuid.UUID{subject.ID}})
		subject.Status.SetPaused(!subject.Active(), monitor.At(tx.Now))
		subject.Status.Maintenance = held[subject.ID]
		subject.Status.Restart(monitor.At(tx.Now))
		if !subject.Active() || !subject.Spec.Polled() {
			return
		}
		if firstCheck.Sub(tx.Now) < subject.Spec.Interval() {
			subject.RequestRun(firstCheck)
			firstCheck = firstCheck.Add(firstCheckGap)
		}
	})
	if err != nil {
		return err
	}
	return s.updateHeartbeats(ctx, tx, who, entries)
}

// inMaintenance says which of the monitors a window covers, with the tags that they now have.
func inMaintenance(ctx context.Context, tx *db.Tx, entries []*monitorcache.Entry) (map[uuid.UUID]bool, error) {
	ids := make([]uuid.UUID, len(entries))
	for i, entry := range entries {
		ids[i] = entry.ID
	}
	covered, err := tx.MonitorsInMaintenance(ctx, ids)
	if err != nil {
		return nil, fmt.Errorf("find monitors in maintenance: %w", err)
	}
	held := make(map[uuid.UUID]bool, len(covered))
	for _, id := range covered {
		held[id] = true
	}
	return held, nil
}
