package evaluator

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/service/incidents"
)

const (
	// How soon a held alert is looked at again: while a result is awaited, and while a parent stays down.
	reviewAwaited = time.Second
	reviewHeld    = 5 * time.Second
	// A run that was asked for is not asked for again sooner than this.
	askAgainAfter = 15 * time.Second
)

type parent struct {
	name       string
	polled     bool
	incidentID uuid.UUID
	status     *monitor.Status
}

// hold is an alert that waits for a parent's incident.
type hold struct {
	child  *Subject
	parent parent
}

// releaseChildren sends the "down" alerts that no parent holds.
func (b *batch) releaseChildren(ctx context.Context, subjects []Subject) error {
	var children []*Subject
	var parentIDs []uuid.UUID
	for i := range subjects {
		s := &subjects[i]
		if len(s.Spec.DependsOn) > 0 && s.Status.AwaitsAlert() {
			children = append(children, s)
			parentIDs = append(parentIDs, s.Spec.DependsOn...)
		}
	}
	if len(children) == 0 {
		return nil
	}
	parents, err := b.readParents(ctx, parentIDs, subjects)
	if err != nil {
		return err
	}
	for _, child := range children {
		child.settle(child.heldByAny(parents))
	}
	return nil
}

// readParents prefers what this batch has just learnt to what is stored.
func (b *batch) readParents(ctx context.Context, ids []uuid.UUID, subjects []Subject) (map[uuid.UUID]parent, error) {
	rows, err := b.tx.ParentStates(ctx, ids)
	if err != nil {
		return nil, fmt.Errorf("read parent states: %w", err)
	}
	parents := make(map[uuid.UUID]parent, len(rows))
	for _, row := range rows {
		p := parent{name: row.Name, polled: row.PeriodSeconds > 0, incidentID: db.OrZero(row.IncidentID), status: new(monitor.Status)}
		if err := pack.Unmarshal(row.Status, p.status); err != nil {
			// A parent about which nothing is known holds no alert.
			slog.Error("failed to read the status of a parent monitor; ignoring it", "monitor_id", row.MonitorID, "error", err)
			continue
		}
		parents[row.MonitorID] = p
	}
	for i := range subjects {
		if p, ok := parents[subjects[i].ID]; ok {
			p.status = &subjects[i].Status
			p.incidentID = subjects[i].incidentID
			parents[subjects[i].ID] = p
		}
	}
	return parents, nil
}

func (s *Subject) heldByAny(parents map[uuid.UUID]parent) bool {
	b := s.batch
	strongest := monitor.NotHeld
	var ask []uuid.UUID
	for _, id := range s.Spec.DependsOn {
		p, exists := parents[id]
		if !exists {
			continue
		}
		held := s.Status.HeldBy(p.status, p.polled, b.now)
		switch {
		case held == monitor.HeldByParent && p.status.Incident:
			b.holds = append(b.holds, hold{child: s, parent: p})
		case held == monitor.HeldForParentCheck && !p.status.Confirming():
			ask = append(ask, id)
		case held == monitor.HeldForRecheck:
			ask = append(ask, s.ID)
		}
		strongest = max(strongest, held)
	}
	switch strongest {
	case monitor.NotHeld:
		return false
	case monitor.HeldByParent:
		s.Status.RecheckRequestedAt = 0
		s.reviewBy(b.now.Add(reviewHeld))
		return true
	}
	if len(ask) > 0 && b.now.Sub(s.Status.RecheckRequestedAt) >= askAgainAfter {
		s.Status.RecheckRequestedAt = b.now
		for _, id := range ask {
			b.requestRun(id, b.now)
		}
	}
	s.reviewBy(b.now.Add(reviewAwaited))
	return true
}

// saveHolds lists each held incident on its parent's, once.
func (b *batch) saveHolds(ctx context.Context) error {
	if len(b.holds) == 0 {
		return nil
	}
	var ids, parents []uuid.UUID
	byIncident := map[uuid.UUID]hold{}
	for _, h := range b.holds {
		if _, seen := byIncident[h.child.incidentID]; !seen {
			byIncident[h.child.incidentID] = h
			ids = append(ids, h.child.incidentID)
			parents = append(parents, h.parent.incidentID)
		}
	}
	newlyHeld, err := b.tx.HoldIncidents(ctx, ids, parents)
	if err != nil {
		return fmt.Errorf("mark incidents as held: %w", err)
	}
	for _, id := range newlyHeld {
		h := byIncident[id]
		h.child.addEntry(b.now, incidents.EntryHeld, "The alert is held because "+h.parent.name+" is down.")
	}
	return nil
}
