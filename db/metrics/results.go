package metrics

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/internal/lib/fault"
)

// The sizes of a page of results.
const (
	DefaultLimit = 100
	MaxLimit     = 1000
)

// Result is one check. Timings are kept to 0.1 ms, CheckedAt to 1 ms and
// CertExpiresAt to a second.
type Result struct {
	WorkspaceID, MonitorID uuid.UUID
	Location               string
	// Run is the due time in Unix ms. With monitor and location it is unique,
	// and it places the result in every range and bucket.
	Run             int64
	CheckedAt       time.Time
	OK, Degraded    bool
	Error, Evidence string
	StatusCode      int

	Duration, DNS, Connect, TLS, FirstByte, Transfer time.Duration

	CertExpiresAt time.Time
}

var resultColumns = []column[Result]{
	newColumn("workspace_id", func(r *Result) uuid.UUID { return r.WorkspaceID }),
	newColumn("monitor_id", func(r *Result) uuid.UUID { return r.MonitorID }),
	newColumn("run", func(r *Result) int64 { return r.Run }),
	newColumn("location", func(r *Result) string { return r.Location }),
	newColumn("lateness_ms", func(r *Result) int64 { return r.CheckedAt.UnixMilli() - r.Run }),
	newColumn("ok", func(r *Result) bool { return r.OK }),
	newColumn("degraded", func(r *Result) bool { return r.Degraded }),
	newColumn("status_code", func(r *Result) uint16 { return toUint16(r.StatusCode) }),
	newColumn("dns", func(r *Result) uint32 { return toTicks(r.DNS) }),
	newColumn("connect", func(r *Result) uint32 { return toTicks(r.Connect) }),
	newColumn("tls", func(r *Result) uint32 { return toTicks(r.TLS) }),
	newColumn("first_byte", func(r *Result) uint32 { return toTicks(r.FirstByte) }),
	newColumn("transfer", func(r *Result) uint32 { return toTicks(r.Transfer) }),
	newColumn("rest", (*Result).restTicks),
	newColumn("cert_expires_at", (*Result).certExpirySeconds),
	newColumn("error", func(r *Result) string { return r.Error }),
	newColumn("evidence", func(r *Result) string { return r.Evidence }),
}

// restTicks is the part of the duration that no phase accounts for.
func (r *Result) restTicks() int64 {
	rest := int64(toTicks(r.Duration))
	for _, phase := range [...]time.Duration{r.DNS, r.Connect, r.TLS, r.FirstByte, r.Transfer} {
		rest -= int64(toTicks(phase))
	}
	return rest
}

func (r *Result) certExpirySeconds() int64 {
	if r.CertExpiresAt.IsZero() {
		return 0
	}
	return r.CertExpiresAt.Unix()
}

// scanResult reads resultColumns.
func scanResult(row scanner) (r Result, err error) {
	var lateness, rest, certExpiry int64
	var status uint16
	var phases [5]uint32
	err = row.Scan(&r.WorkspaceID, &r.MonitorID, &r.Run, &r.Location, &lateness, &r.OK, &r.Degraded, &status,
		&phases[0], &phases[1], &phases[2], &phases[3], &phases[4], &rest, &certExpiry, &r.Error, &r.Evidence)
	if err != nil {
		return Result{}, err
	}
	r.CheckedAt = time.UnixMilli(r.Run + lateness).UTC()
	r.StatusCode = int(status)
	r.Duration = time.Duration(rest) * tick
	for i, phase := range [...]*time.Duration{&r.DNS, &r.Connect, &r.TLS, &r.FirstByte, &r.Transfer} {
		*phase = time.Duration(phases[i]) * tick
		r.Duration += *phase
	}
	if certExpiry != 0 {
		r.CertExpiresAt = time.Unix(certExpiry, 0).UTC()
	}
	return r, nil
}

// InsertResults stores rows exactly once, in the rollups too. After any
// failure, call it again with the same token and the same rows. A token is
// remembered, across restarts, for the next 10,000 parts written to a table.
func (s *Store) InsertResults(ctx context.Context, token string, rows []Result) error {
	return insert(ctx, s, "results", token, resultColumns, rows)
}

// ResultsQuery picks a page of one monitor's results. Every field is optional.
type ResultsQuery struct {
	Cursor       string
	Limit        int
	FailuresOnly bool
	// From is included and To is not.
	From, To time.Time
	// Every is about how often the monitor is checked. It changes only the speed of the first page.
	Every time.Duration
}

// Results lists a monitor's results, newest first. The cursor is empty on the last page.
func (s *Store) Results(ctx context.Context, workspace, monitor uuid.UUID, q ResultsQuery) (rows []Result, nextCursor string, err error) {
	q.Limit = min(q.Limit, MaxLimit)
	if q.Limit <= 0 {
		q.Limit = DefaultLimit
	}
	// Without a start, the server opens every part of two years to find the newest rows.
	unfilteredFirstPage := q == ResultsQuery{Limit: q.Limit, Every: q.Every}
	if q.Every > 0 && unfilteredFirstPage {
		recent := q
		recent.From = s.Now().Add(-2*time.Duration(q.Limit+1)*min(q.Every, day) - time.Minute)
		rows, nextCursor, err = s.results(ctx, workspace, monitor, recent)
		if err != nil {
			return rows, nextCursor, err
		}
		if nextCursor != "" {
			return rows, nextCursor, nil
		}
	}
	return s.results(ctx, workspace, monitor, q)
}

func (s *Store) results(ctx context.Context, workspace, monitor uuid.UUID, q ResultsQuery) (rows []Result, nextCursor string, err error) {
	where, args, err := q.conditions()
	if err != nil {
		return nil, "", err
	}
	limit := q.Limit
	sql := "SELECT " + columnNames(resultColumns) + " FROM results WHERE workspace_id = ? AND monitor_id = ?" + where +
		" ORDER BY workspace_id DESC, monitor_id DESC, run DESC, location DESC LIMIT ?" + oneThread
	args = slices.Concat([]any{workspace, monitor}, args, []any{limit + 1})
	err = s.query(ctx, sql, args, func(row scanner) error {
		r, err := scanResult(row)
		if err != nil {
			return err
		}
		rows = append(rows, r)
		return nil
	})
	if err != nil {
		return nil, "", fmt.Errorf("list the results of monitor %s: %w", monitor, err)
	}
	if len(rows) <= limit {
		return rows, "", nil
	}
	last := rows[limit-1]
	position := append(binary.BigEndian.AppendUint64(nil, uint64(last.Run)), last.Location...)
	return rows[:limit], base64.RawURLEncoding.EncodeToString(position), nil
}

func (q ResultsQuery) conditions() (where string, args []any, err error) {
	add := func(condition string, values ...any) {
		where += " AND " + condition
		args = append(args, values...)
	}
	if q.FailuresOnly {
		add("NOT ok")
	}
	if !q.From.IsZero() {
		add("run >= ?", q.From.UnixMilli())
	}
	if !q.To.IsZero() {
		add("run < ?", q.To.UnixMilli())
	}
	if q.Cursor != "" {
		const runBytes = 8
		const maxBytes = 1024
		position, err := base64.RawURLEncoding.DecodeString(q.Cursor)
		valid := err == nil && len(position) >= runBytes && len(position) <= maxBytes
		if !valid {
			return "", nil, fault.Invalid("cursor", "must be the next_cursor of an earlier page")
		}
		run := int64(binary.BigEndian.Uint64(position))
		add("run <= ? AND (run < ? OR location < base64Decode(?))", run, run, base64.StdEncoding.EncodeToString(position[runBytes:]))
	}
	return where, args, nil
}
