package dataexport

import (
	"archive/zip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/channels"
	"stillup/internal/service/limits"
	"stillup/internal/service/monitors"
)

const exportTimeout = 30 * time.Minute

var (
	exportsByWorkspace = limits.Rule{Name: "export", What: "exports", Max: 10, Window: time.Hour}
	// An export holds a connection to a database for as long as its download takes.
	turns = make(chan struct{}, 2)
	// These tables are the pipeline's own, or are about people's accounts, or are written in a better form.
	leftOut = []string{"sessions", "memberships", "monitors", "monitor_states", "heartbeats", "ping_keys", "channels", "import_parts"}
)

// Workspace returns what writes the archive. It must be called, once.
func (s *Service) Workspace(ctx context.Context, who actor.Actor) (write func(io.Writer) error, err error) {
	if err := who.RequireEvenIfSuspended(actor.Admin); err != nil {
		return nil, err
	}
	if err := exportsByWorkspace.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
		return nil, err
	}
	select {
	case turns <- struct{}{}:
	default:
		return nil, fault.TooMany(time.Minute, "other exports are under way; try again in a minute")
	}
	return func(w io.Writer) error {
		defer func() { <-turns }()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), exportTimeout)
		defer cancel()
		// A viewer is shown no secrets, and no ping URLs.
		a := archive{Service: s, zip: zip.NewWriter(w), who: actor.Actor{WorkspaceID: who.WorkspaceID, Role: actor.Viewer}}
		return a.write(ctx)
	}, nil
}

type archive struct {
	*Service
	zip  *zip.Writer
	who  actor.Actor
	file io.Writer
	// missing are the files that lack some or all of their rows.
	missing []string
}

type manifest struct {
	ID         uuid.UUID `json:"id"`
	Name       string    `json:"name"`
	CreatedAt  time.Time `json:"created_at"`
	ExportedAt time.Time `json:"exported_at"`
	Incomplete []string  `json:"incomplete"`
}

type part struct {
	name string
	fill func(context.Context) error
}

// write leaves the archive without its directory on an error, so that it cannot pass for a whole one.
func (a *archive) write(ctx context.Context) error {
	parts, err := a.parts(ctx)
	if err != nil {
		return err
	}
	for _, p := range parts {
		a.file, err = a.zip.CreateHeader(&zip.FileHeader{Name: p.name, Method: zip.Deflate, Modified: a.Store.Now()})
		if err != nil {
			return err
		}
		if err := p.fill(ctx); fault.Is(err, fault.CodeUnavailable) {
			a.missing = append(a.missing, p.name)
		} else if err != nil {
			return err
		}
	}
	return a.zip.Close()
}

func (a *archive) parts(ctx context.Context) ([]part, error) {
	workspace := a.who.WorkspaceID
	parts := []part{{"members.jsonl", a.members}, {"monitors.jsonl", a.monitors}, {"channels.jsonl", a.channels}}
	tables, err := a.Store.WorkspaceTables(ctx)
	for _, table := range tables {
		if !slices.Contains(leftOut, table.Name) {
			parts = append(parts, part{table.Name + ".jsonl", func(ctx context.Context) error { return a.Store.EachRowAsJSON(ctx, table, workspace, a.line) }})
		}
	}
	// In this order, a result that moves on meanwhile is in both files rather than in neither.
	parts = append(parts,
		part{"results_waiting.jsonl", func(ctx context.Context) error { return a.Recorder.EachWaiting(ctx, workspace, a.result) }},
		part{"results.jsonl", func(ctx context.Context) error { return a.Metrics.EachResult(ctx, workspace, a.result) }})
	for _, name := range slices.Sorted(maps.Keys(metrics.Exports)) {
		parts = append(parts, part{name + ".jsonl", func(ctx context.Context) error { return a.Metrics.EachLine(ctx, name, workspace, a.line) }})
	}
	return append(parts, part{"workspace.json", a.manifest}), err
}

func (a *archive) line(row []byte) error {
	_, err := a.file.Write(append(row, '\n'))
	return err
}

func (a *archive) encode(row any) error { return json.NewEncoder(a.file).Encode(row) }

func (a *archive) manifest(ctx context.Context) error {
	w, err := a.Store.WorkspaceByID(ctx, a.who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("read workspace: %w", err)
	}
	return a.encode(manifest{
		ID:         w.ID,
		Name:       w.Name,
		CreatedAt:  w.CreatedAt.UTC(),
		ExportedAt: a.Store.Now().UTC(),
		Incomplete: db.Array(a.missing),
	})
}

func (a *archive) members(ctx context.Context) error {
	type member struct {
		ID       uuid.UUID `json:"id"`
		Email    string    `json:"email"`
		Role     string    `json:"role"`
		JoinedAt time.Time `json:"joined_at"`
	}
	rows, err := a.Accounts.Members(ctx, a.who)
	for i := 0; err == nil && i < len(rows); i++ {
		err = a.encode(member{rows[i].ID, rows[i].Email, rows[i].Role, rows[i].CreatedAt.UTC()})
	}
	return err
}

func (a *archive) monitors(ctx context.Context) error {
	type row struct {
		ID uuid.UUID `json:"id"`
		monitor.Spec
		State     monitor.State `json:"state"`
		CreatedAt time.Time     `json:"created_at"`
	}
	for query := (monitors.Query{Paging: db.Paging{Limit: db.MaxLimit}}); ; {
		page, err := a.Monitors.List(ctx, a.who, query)
		for i := 0; err == nil && i < len(page.Items); i++ {
			m := &page.Items[i]
			err = a.encode(row{m.ID, m.Spec, m.Status.State, m.CreatedAt})
		}
		query.Cursor = page.NextCursor
		if err != nil {
			return err
		}
		if query.Cursor == "" {
			return nil
		}
	}
}

func (a *archive) channels(ctx context.Context) error {
	type row struct {
		ID     uuid.UUID      `json:"id"`
		Name   string         `json:"name"`
		Type   string         `json:"type"`
		Config channel.Config `json:"config"`
		channels.Routing
		CreatedAt time.Time `json:"created_at"`
	}
	rows, err := a.Channels.List(ctx, a.who)
	for i := 0; err == nil && i < len(rows); i++ {
		c := &rows[i]
		err = a.encode(row{c.ID, c.Name, c.Type, c.Config, c.Routing, c.CreatedAt})
	}
	return err
}

func (a *archive) result(r metrics.Result) error {
	type row struct {
		MonitorID   uuid.UUID `json:"monitor_id"`
		Location    string    `json:"location"`
		CheckedAt   time.Time `json:"checked_at"`
		OK          bool      `json:"ok"`
		Degraded    bool      `json:"degraded,omitempty"`
		StatusCode  int       `json:"status_code,omitempty"`
		Error       string    `json:"error,omitempty"`
		Evidence    string    `json:"evidence,omitempty"`
		Duration    float64   `json:"duration_ms"`
		DNS         float64   `json:"dns_ms,omitempty"`
		Connect     float64   `json:"connect_ms,omitempty"`
		TLS         float64   `json:"tls_ms,omitempty"`
		FirstByte   float64   `json:"first_byte_ms,omitempty"`
		Transfer    float64   `json:"transfer_ms,omitempty"`
		CertExpires time.Time `json:"cert_expires_at,omitzero"`
	}
	return a.encode(row{
		r.MonitorID, r.Location, r.CheckedAt.UTC(), r.OK, r.Degraded, r.StatusCode, r.Error, r.Evidence,
		text.Millis(r.Duration), text.Millis(r.DNS), text.Millis(r.Connect), text.Millis(r.TLS), text.Millis(r.FirstByte), text.Millis(r.Transfer), r.CertExpiresAt,
	})
}
