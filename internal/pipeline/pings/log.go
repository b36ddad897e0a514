package pings

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/text"
)

const (
	// LogLength is how many pings each heartbeat's log shows.
	LogLength     = 100
	evidenceBytes = 2000
)

// LogEntry is a ping in the log. Its Body is only the end of what is stored.
type LogEntry struct {
	heartbeat.Ping
	Number    int64
	BodyBytes int
}

// ReadLog lists a heartbeat's latest pings, newest first.
func ReadLog(ctx context.Context, q *db.Queries, workspace, id uuid.UUID) ([]LogEntry, error) {
	rows, err := q.ListPings(ctx, db.ListPingsParams{WorkspaceID: workspace, MonitorID: id, TailBytes: evidenceBytes, RowLimit: LogLength})
	if err != nil {
		return nil, fmt.Errorf("read the ping log of heartbeat %s: %w", id, err)
	}
	log := make([]LogEntry, len(rows))
	for i, row := range rows {
		entry := LogEntry{Number: row.Number, BodyBytes: int(row.BodyBytes)}
		if err := pack.Unmarshal(row.Ping, &entry.Ping); err != nil {
			slog.Error("failed to read a logged ping", "monitor_id", id, "number", row.Number, "error", err)
			entry.Ping = heartbeat.Ping{Kind: heartbeat.Log, Message: "This ping is unreadable."}
		}
		entry.Body = row.Tail
		log[i] = entry
	}
	return log, nil
}

// PageOfLog cuts one page from a log. The cursor is a ping's number.
func PageOfLog(log []LogEntry, paging db.Paging) (db.Page[LogEntry], error) {
	if paging.Cursor != "" {
		last, err := strconv.ParseInt(paging.Cursor, 10, 64)
		if err != nil {
			return db.Page[LogEntry]{}, db.ErrBadCursor
		}
		log = slices.DeleteFunc(log, func(entry LogEntry) bool { return entry.Number >= last })
	}
	page := db.Page[LogEntry]{Items: log}
	if len(log) > paging.Size() {
		page.Items = log[:paging.Size()]
		page.NextCursor = strconv.FormatInt(page.Items[paging.Size()-1].Number, 10)
	}
	return page, nil
}

// ResultsOf lists the runs in a log that ended, newest first.
func ResultsOf(log []LogEntry, query metrics.ResultsQuery) (db.Page[monitor.Result], error) {
	log = slices.DeleteFunc(log, func(entry LogEntry) bool { return !entry.matches(query) })
	page, err := PageOfLog(log, db.Paging{Limit: query.Limit, Cursor: query.Cursor})
	if err != nil {
		return db.Page[monitor.Result]{}, err
	}
	results := make([]monitor.Result, len(page.Items))
	for i, entry := range page.Items {
		results[i] = entry.Result()
		if entry.Problem != "" {
			results[i].Evidence = Readable(entry.Body)
		}
	}
	return db.Page[monitor.Result]{Items: results, NextCursor: page.NextCursor}, nil
}

func (e *LogEntry) matches(query metrics.ResultsQuery) bool {
	at := e.At.Time()
	inRange := !at.Before(query.From) && (query.To.IsZero() || at.Before(query.To))
	wanted := !query.FailuresOnly || e.Problem != ""
	return e.Ends() && inRange && wanted
}

// Readable makes a job's output, which may be binary, fit to show and store as text.
func Readable(output []byte) string { return strings.TrimSpace(text.Storable(string(output))) }
