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
	exportSlots = make(chan struct{}, 2)
	// These tables are internal to the pipeline, belong to accounts, or are exported in a more useful form.
	skippedTables = []string{"sessions", "memberships", "monitors", "monitor_states", "heartbeats", "ping_keys", "channels", "import_parts"}
)

// Workspace returns a function that writes the archive. The caller must call it exactly once.
func (s *Service) Workspace(ctx context.Context, who actor.Actor) (write func(io.Writer) error, err error) {
	if err := who.RequireEvenIfSuspended(actor.Admin); err != nil {
		return nil, err
	}
	if err := exportsByWorkspace.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
		return nil, err
	}
	select {
	case exportSlots <- struct{}{}:
	default:
		return nil, fault.TooMany(time.Minute, "other exports are in progress; try again in a minute")
	}
	return func(w io.Writer) error {
		defer func() { <-exportSlots }()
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

// write leaves out the ZIP directory after an error, so that the archive cannot pass for a complete one.
func (a *archive) write(ctx context.Context) error {
	parts, err := a.parts(ctx)
	if err != nil {
		return err
	}
	for _, next := range parts {
		a.file, err = a.zip.CreateHeader(&zip.FileHeader{Name: next.name, Method: zip.Deflate, Modified: a.Store.Now()})
		if err != nil {
			return fmt.Errorf("add %s to the archive: %w", next.name, err)
		}
		err := next.fill(ctx)
		if fault.Is(err, fault.CodeUnavailable) {
			a.missing = append(a.missing, next.name)
		} else if err != nil {
			return fmt.Errorf("export %s of workspace %s: %w", next.name, a.who.WorkspaceID, err)
		}
	}
	if err := a.zip.Close(); err != nil {
		return fmt.Errorf("finish the archive: %w", err)
	}
	return nil
}

func (a *archive) parts(ctx context.Context) ([]part, error) {
	tables, err := a.Store.WorkspaceTables(ctx)
	if err != nil {
		return nil, fmt.Errorf("list the tables to export: %w", err)
	}
	workspace := a.who.WorkspaceID
	var parts []part
	add := func(name string, fill func(context.Context) error) {
		parts = append(parts, part{name: name, fill: fill})
	}
	add("members.jsonl", a.members)
	add("monitors.jsonl", a.monitors)
	add("channels.jsonl", a.channels)
	for _, table := range tables {
		if !slices.Contains(skippedTables, table.Name) {
			add(table.Name+".jsonl", func(ctx context.Context) error { return a.Store.EachRowAsJSON(ctx, table, workspace, a.line) })
		}
	}
	// In this order, a result that moves to ClickHouse during the export is in both files rather than in neither.
	add("results_waiting.jsonl", func(ctx context.Context) error { return a.Recorder.EachWaiting(ctx, workspace, a.result) })
	add("results.jsonl", func(ctx context.Context) error { return a.Metrics.EachResult(ctx, workspace, a.result) })
	for _, name := range slices.Sorted(maps.Keys(metrics.Exports)) {
		add(name+".jsonl", func(ctx context.Context) error { return a.Metrics.EachLine(ctx, name, workspace, a.line) })
	}
	add("workspace.json", a.manifest)
	return parts, nil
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
	if err != nil {
		return err
	}
	for _, row := range rows {
		if err := a.encode(member{ID: row.ID, Email: row.Email, Role: row.Role, JoinedAt: row.CreatedAt.UTC()}); err != nil {
			return err
		}
	}
	return nil
}

func (a *archive) monitors(ctx context.Context) error {
	type row struct {
		ID uuid.UUID `json:"id"`
		monitor.Spec
		State     monitor.State `json:"state"`
		CreatedAt time.Time     `json:"created_at"`
	}
	query := monitors.Query{Paging: db.Paging{Limit: db.MaxLimit}}
	for {
		page, err := a.Monitors.List(ctx, a.who, query)
		if err != nil {
			return err
		}
		for _, item := range page.Items {
			if err := a.encode(row{ID: item.ID, Spec: item.Spec, State: item.Status.State, CreatedAt: item.CreatedAt}); err != nil {
				return err
			}
		}
		query.Cursor = page.NextCursor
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
	if err != nil {
		return err
	}
	for _, item := range rows {
		line := row{ID: item.ID, Name: item.Name, Type: item.Type, Config: item.Config, Routing: item.Routing, CreatedAt: item.CreatedAt}
		if err := a.encode(line); err != nil {
			return err
		}
	}
	return nil
}

func (a *archive) result(result metrics.Result) error {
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
		MonitorID:   result.MonitorID,
		Location:    result.Location,
		CheckedAt:   result.CheckedAt.UTC(),
		OK:          result.OK,
		Degraded:    result.Degraded,
		StatusCode:  result.StatusCode,
		Error:       result.Error,
		Evidence:    result.Evidence,
		Duration:    text.Millis(result.Duration),
		DNS:         text.Millis(result.DNS),
		Connect:     text.Millis(result.Connect),
		TLS:         text.Millis(result.TLS),
		FirstByte:   text.Millis(result.FirstByte),
		Transfer:    text.Millis(result.Transfer),
		CertExpires: result.CertExpiresAt,
	})
}
