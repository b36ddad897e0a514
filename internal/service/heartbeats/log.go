package heartbeats

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/service/monitors"
)

// Logged is a ping in the log. Its Body is only the end of what is kept.
type Logged struct {
	heartbeat.Ping
	Number    int64
	BodyBytes int
}

// Log lists a heartbeat's latest pings, newest first.
func (s *Service) Log(ctx context.Context, who actor.Actor, id uuid.UUID) ([]Logged, error) {
	rows, err := s.store.ListPings(ctx, db.ListPingsParams{
		WorkspaceID: who.WorkspaceID,
		MonitorID:   id,
		TailBytes:   evidenceBytes,
		RowLimit:    KeptPings,
	})
	log := make([]Logged, len(rows))
	for i, row := range rows {
		if err := pack.Unmarshal(row.Ping, &log[i].Ping); err != nil {
			return nil, err
		}
		log[i].Number = row.Number
		log[i].BodyBytes = int(row.BodyBytes)
		log[i].Body = row.Tail
	}
	return log, err
}

// PageOfLog cuts one page from a log. The cursor is a ping's number.
func PageOfLog(log []Logged, paging db.Paging) (page db.Page[Logged], err error) {
	if paging.Cursor != "" {
		last, err := strconv.ParseInt(paging.Cursor, 10, 64)
		if err != nil {
			return page, db.ErrBadCursor
		}
		log = slices.DeleteFunc(log, func(l Logged) bool { return l.Number >= last })
	}
	page.Items = log
	if len(log) > paging.Size() {
		page.Items = log[:paging.Size()]
		page.NextCursor = strconv.FormatInt(page.Items[paging.Size()-1].Number, 10)
	}
	return page, nil
}

// Body is all that is kept of one ping's body, byte for byte.
func (s *Service) Body(ctx context.Context, who actor.Actor, id uuid.UUID, number int64) ([]byte, error) {
	body, err := s.store.PingBody(ctx, who.WorkspaceID, id, number)
	return body, db.OrNotFound(err, "output")
}

// Results lists the runs in the log that ended, newest first.
func (s *Service) Results(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery) (db.Page[monitor.Result], error) {
	log, err := s.Log(ctx, who, id)
	if err != nil {
		return db.Page[monitor.Result]{}, err
	}
	page, err := PageOfLog(slices.DeleteFunc(log, func(l Logged) bool {
		at := l.At.Time()
		return !l.Ends() || q.FailuresOnly && l.Problem == "" || at.Before(q.From) || !q.To.IsZero() && !at.Before(q.To)
	}), db.Paging{Limit: q.Limit, Cursor: q.Cursor})
	results := make([]monitor.Result, len(page.Items))
	for i, l := range page.Items {
		results[i] = l.Result()
		if l.Problem != "" {
			results[i].Evidence = Readable(l.Body)
		}
	}
	return db.Page[monitor.Result]{Items: results, NextCursor: page.NextCursor}, err
}

// Timing is where a heartbeat stands in its schedule.
type Timing struct {
	heartbeat.Tracker
	Plan heartbeat.Plan
	// DownAt is when silence makes it down, or zero.
	DownAt time.Time
}

// TimingOf reads a heartbeat's timing from its monitor.
func TimingOf(m *monitors.Monitor) (t Timing, err error) {
	if m.Spec.Polled() {
		return t, ErrUnknown
	}
	t.Plan = heartbeat.Plans{}.Of(&m.Spec)
	t.Tracker, err = TrackerOf(&m.Status)
	t.DownAt = t.Deadline(&t.Plan).Time()
	return t, err
}

// HoursOff is Plan.HoursOff for the runs in a log.
func (t *Timing) HoursOff(log []Logged) int {
	var starts []monitor.Instant
	for _, l := range log {
		if l.Ends() {
			starts = append(starts, l.At.Add(-l.Duration))
		}
	}
	return t.Plan.HoursOff(starts)
}
