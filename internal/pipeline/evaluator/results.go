package evaluator

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/recorder"
)

// Results evaluates the results of checks. Each counts once, however often and in
// whatever order it arrives, and waits for ClickHouse from the same commit on.
func (e *Evaluator) Results(ctx context.Context, tx *db.Tx, results []monitor.Result) error {
	slices.SortFunc(results, func(a, b monitor.Result) int {
		return cmp.Or(monitor.CompareIDs(a.MonitorID, b.MonitorID), cmp.Compare(a.Run, b.Run))
	})
	ids := make([]uuid.UUID, len(results))
	for i := range results {
		ids[i] = results[i].MonitorID
	}
	accepted := make([]monitor.Result, 0, len(results))
	err := e.Update(ctx, tx, ids, func(s *Subject) {
		first, _ := slices.BinarySearchFunc(ids, s.ID, monitor.CompareIDs)
		for i := first; i < len(ids) && ids[i] == s.ID; i++ {
			isNew := s.take(results[i])
			if isNew && results[i].Verdict != monitor.Abstained {
				accepted = append(accepted, results[i])
			}
		}
	})
	if err != nil {
		return err
	}
	return recorder.AddResults(ctx, tx, accepted)
}

// take reports whether the result is new and belongs in the history.
func (s *Subject) take(r monitor.Result) bool {
	if !s.Active() || r.WorkspaceID != s.WorkspaceID {
		return false
	}
	if r.Version != s.Version {
		return true // made with other settings, so it says nothing about these
	}
	// The row has these ids already, so they are left out of the packed status.
	r.MonitorID = uuid.Nil
	r.WorkspaceID = uuid.Nil
	if !s.Status.Vote(r) {
		return false
	}
	if r.Run > s.Status.Decided {
		// This records a gap that MarkSilentUnknown never saw, because Stillup itself was down.
		s.Status.NoticeSilence(&s.Spec, r.Run)
		s.Settle()
	}
	if r.Verdict == monitor.Failed {
		s.Evidence = r.Evidence
	}
	s.count()
	s.Settle()
	s.noteLocationResult(r)
	s.warnOfExpiry(monitor.EventCertificate, r.CertNotBefore, r.CertExpiresAt)
	s.warnOfExpiry(monitor.EventDomain, 0, r.DomainExpiresAt)
	s.batch.tx.Announce(db.Change{Topic: db.TopicResults, Workspace: s.WorkspaceID, IDs: []uuid.UUID{s.ID}})
	return true
}

// count decides what runs it can, and requests the recheck of a failure that is not yet confirmed.
func (s *Subject) count() {
	if !s.Active() || !s.Spec.Polled() {
		return
	}
	b := s.batch
	decided := s.Status.Decided
	s.reviewAt = s.Status.Count(&s.Spec, b.roster.For(s.WorkspaceID, s.Spec.Locations), b.now)
	if s.Status.Decided == decided || !s.Status.Confirming() {
		return
	}
	// Timed from the failed run, not from now, so that it never falls next to a regular one by chance.
	recheck := max(s.Status.Decided.Add(time.Duration(s.Spec.RetrySeconds)*time.Second), b.now)
	if recheck < monitor.NextRun(s.ID, s.Spec.IntervalSeconds, s.Status.Decided) {
		b.requestRun(s.ID, recheck)
	}
}

func (s *Subject) warnOfExpiry(event monitor.Event, issuedAt, expiresAt monitor.Instant) {
	if s.Status.Maintenance || !s.Status.WarnOfExpiry(issuedAt, expiresAt, s.batch.now) {
		return
	}
	notice := s.notice(event)
	notice.Alert.ExpiresAt = expiresAt.Time()
	s.batch.notices = append(s.batch.notices, notice)
}

// noteLocationResult adds the locations that reported after the quorum was already certain.
func (s *Subject) noteLocationResult(r monitor.Result) {
	if s.Status.Incident && r.Run <= s.Status.FlippedAt {
		s.addLocationResult(monitor.Vote{Location: r.Location, CheckedAt: r.CheckedAt, Verdict: r.Verdict, Cause: r.Error})
	}
}
