package evaluator

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/pipeline/scheduler"
)

// batch collects the writes of one Update, so that each table takes one statement.
type batch struct {
	tx     *db.Tx
	now    monitor.Instant
	roster locations.Roster

	changes         []db.InsertStateChangesParams
	opened          []db.InsertIncidentsParams
	closed          []closing
	holds           []hold
	entries         []db.InsertIncidentEntriesParams
	locationResults []db.SaveSightingsParams
	notices         []notifier.Notice
	runIDs          []uuid.UUID
	runAts          []time.Time

	schedulingEnqueued bool
}

type closing struct {
	incidentID uuid.UUID
	at         time.Time
}

// RequestRun asks for a check outside the monitor's regular schedule.
func (s *Subject) RequestRun(at time.Time) { s.batch.requestRun(s.ID, monitor.At(at)) }

func (b *batch) requestRun(id uuid.UUID, at monitor.Instant) {
	b.runIDs = append(b.runIDs, id)
	b.runAts = append(b.runAts, at.Time())
	// A run that is due before the next periodic job gets a scheduling job of its own.
	if at.Sub(b.now) < time.Second && !b.schedulingEnqueued {
		b.schedulingEnqueued = true
		b.tx.Enqueue(scheduler.RequestedTask{})
	}
}

func (b *batch) save(ctx context.Context, subjects []Subject) error {
	if err := b.saveStates(ctx, subjects); err != nil {
		return err
	}
	if err := copyRows(ctx, b.changes, b.tx.InsertStateChanges); err != nil {
		return fmt.Errorf("record state changes: %w", err)
	}
	if err := b.saveIncidents(ctx); err != nil {
		return err
	}
	if len(b.runIDs) > 0 {
		if err := b.tx.RequestRuns(ctx, b.runIDs, b.runAts); err != nil {
			return fmt.Errorf("request runs: %w", err)
		}
	}
	return b.addIncidentTimes(ctx)
}

func (b *batch) saveStates(ctx context.Context, subjects []Subject) (err error) {
	n := len(subjects)
	p := db.SaveStatesParams{
		Ids:         make([]uuid.UUID, n),
		Versions:    make([]int32, n),
		States:      make([]string, n),
		Statuses:    make([][]byte, n),
		IncidentIds: make([]uuid.UUID, n),
		ReviewAts:   make([]int64, n),
		SilentAts:   make([]int64, n),
	}
	for i := range subjects {
		s := &subjects[i]
		p.Statuses[i], err = pack.Marshal(&s.Status)
		if err != nil {
			return fmt.Errorf("encode the status of monitor %s: %w", s.ID, err)
		}
		p.Ids[i] = s.ID
		p.Versions[i] = s.Version
		p.States[i] = string(s.Status.State)
		p.IncidentIds[i] = s.incidentID
		p.ReviewAts[i] = int64(s.reviewAt)
		p.SilentAts[i] = int64(s.silentAt())
	}
	if err := b.tx.SaveStates(ctx, p); err != nil {
		return fmt.Errorf("save monitor states: %w", err)
	}
	return nil
}

// saveIncidents closes before it opens, since a monitor has one open incident at most.
func (b *batch) saveIncidents(ctx context.Context) error {
	var ids []uuid.UUID
	var ats []time.Time
	opened := make(map[uuid.UUID]*db.InsertIncidentsParams, len(b.opened))
	for i := range b.opened {
		opened[b.opened[i].ID] = &b.opened[i]
	}
	for _, c := range b.closed {
		if incident := opened[c.incidentID]; incident != nil {
			incident.ResolvedAt = &c.at
		} else {
			ids = append(ids, c.incidentID)
			ats = append(ats, c.at)
		}
	}
	if len(ids) > 0 {
		if err := b.tx.ResolveIncidents(ctx, ids, ats); err != nil {
			return fmt.Errorf("resolve incidents: %w", err)
		}
	}
	if err := copyRows(ctx, b.opened, b.tx.InsertIncidents); err != nil {
		return fmt.Errorf("open incidents: %w", err)
	}
	if err := b.saveHolds(ctx); err != nil {
		return err
	}
	if len(b.locationResults) > 0 {
		if err := db.FirstError(b.tx.SaveSightings(ctx, b.locationResults)); err != nil {
			return fmt.Errorf("save the results of each location: %w", err)
		}
	}
	if err := copyRows(ctx, b.entries, b.tx.InsertIncidentEntries); err != nil {
		return fmt.Errorf("add to incident timelines: %w", err)
	}
	return nil
}

// addIncidentTimes takes the times of an alert from its incident, so that the two agree.
func (b *batch) addIncidentTimes(ctx context.Context) error {
	var ids []uuid.UUID
	for _, notice := range b.notices {
		if id := notice.Alert.IncidentID; id != uuid.Nil {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	rows, err := b.tx.IncidentsByID(ctx, ids)
	if err != nil {
		return fmt.Errorf("read incidents: %w", err)
	}
	for i := range b.notices {
		a := &b.notices[i].Alert
		n, found := slices.BinarySearchFunc(rows, a.IncidentID, func(row db.IncidentsByIDRow, id uuid.UUID) int {
			return monitor.CompareIDs(row.ID, id)
		})
		if !found {
			continue
		}
		a.Since = rows[n].StartedAt.UTC()
		a.Cause = cmp.Or(a.Cause, rows[n].Cause)
		a.Reason = cmp.Or(a.Reason, rows[n].Reason)
		if a.Event != monitor.EventDown && a.Event != monitor.EventFlapping {
			a.Until = db.OrZero(rows[n].ResolvedAt).UTC()
		}
	}
	return nil
}

// copyRows spares the round trip of an empty COPY.
func copyRows[Row any](ctx context.Context, rows []Row, copyFrom func(context.Context, []Row) (int64, error)) error {
	if len(rows) == 0 {
		return nil
	}
	_, err := copyFrom(ctx, rows)
	return err
}
