package monitors

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

const maxSearch = 200

// Query narrows and orders the list; zero fields narrow nothing.
type Query struct {
	// Search is found in the name or target, or is a tag, in any letter case.
	Search string
	Tag    string
	Type   string
	State  monitor.State
	// FailingFirst orders by state and name, and the cursor is then an offset.
	// Otherwise the oldest come first, and pages stay whole while states change.
	FailingFirst bool
	db.Paging
}

// List returns one page of monitors.
func (s *Service) List(ctx context.Context, who actor.Actor, q Query) (db.Page[Monitor], error) {
	ids, err := s.Find(ctx, who, q)
	if err != nil {
		return db.Page[Monitor]{}, err
	}
	items, err := s.GetMany(ctx, who, ids.Items)
	if err != nil {
		return db.Page[Monitor]{}, err
	}
	return db.Page[Monitor]{Items: items, NextCursor: ids.NextCursor}, nil
}

// Find is List without loading the monitors.
func (s *Service) Find(ctx context.Context, who actor.Actor, q Query) (page db.Page[uuid.UUID], err error) {
	clean := func(typed string) string { return strings.ToLower(text.Cut(text.Line(typed), maxSearch)) }
	params := db.FindMonitorsParams{
		WorkspaceID: who.WorkspaceID,
		Search:      clean(q.Search),
		Tag:         clean(q.Tag),
		Type:        clean(q.Type),
		State:       clean(string(q.State)),
		StateOrder:  []string{},
		RowLimit:    q.Rows(),
	}
	if err := q.position(&params); err != nil {
		return page, err
	}
	ids, err := s.Store.FindMonitors(ctx, params)
	if err != nil {
		return page, fmt.Errorf("find monitors: %w", err)
	}
	page = db.PageOf(q.Paging, ids, func(id uuid.UUID) uuid.UUID { return id })
	if q.FailingFirst && page.NextCursor != "" {
		page.NextCursor = strconv.Itoa(int(params.RowOffset) + q.Size())
	}
	return page, nil
}

func (q Query) position(params *db.FindMonitorsParams) error {
	if !q.FailingFirst {
		after, err := q.LastID()
		params.After = db.OrZero(after)
		return err
	}
	for _, state := range monitor.States {
		params.StateOrder = append(params.StateOrder, string(state))
	}
	offset, err := strconv.ParseUint("0"+q.Cursor, 10, 30)
	if err != nil {
		return db.ErrBadCursor
	}
	params.RowOffset = int32(offset)
	return nil
}

// Counts says how many monitors are in each state.
func (s *Service) Counts(ctx context.Context, who actor.Actor) (map[monitor.State]int, error) {
	rows, err := s.Store.CountMonitorsByState(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("count monitors: %w", err)
	}
	counts := map[monitor.State]int{}
	for _, row := range rows {
		counts[monitor.State(row.State)] = int(row.Count)
	}
	return counts, nil
}

// Tags lists the tags in use.
func (s *Service) Tags(ctx context.Context, who actor.Actor) ([]string, error) {
	return s.Store.MonitorTags(ctx, who.WorkspaceID)
}
