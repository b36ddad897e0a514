package imports

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/limits"
)

const (
	keepUploads     = 5
	uploadRetention = 24 * time.Hour
)

var (
	uploadsByWorkspace = limits.Rule{Name: "import", What: "uploads", Max: 30, Window: time.Hour}
	// Parsing a file takes many times its size in memory, so only two are parsed at once.
	parseSlots = make(chan struct{}, 2)
)

// Upload is a file that a person has sent. Until it is started its report is a preview, and while it runs it has none.
type Upload struct {
	ID               uuid.UUID
	FileName, Format string
	Notes            []string
	Items, Done      int
	Started          bool
	Report
}

// Running reports whether a worker has yet to finish it.
func (u Upload) Running() bool { return u.Started && u.Done < u.Items }

// Preview reads a file and keeps its plan, with what would become of each item.
func (s *Service) Preview(
	ctx context.Context, who actor.Actor, name string, file importer.File, options importer.Options,
) (uuid.UUID, error) {
	if err := who.Require(actor.Member); err != nil {
		return uuid.Nil, err
	}
	if err := uploadsByWorkspace.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
		return uuid.Nil, err
	}
	select {
	case parseSlots <- struct{}{}:
		defer func() { <-parseSlots }()
	case <-ctx.Done():
		return uuid.Nil, fault.TooMany(time.Minute, "other files are being read; try again in a minute")
	}
	options.Now = s.Store.Now()
	plan, err := importer.Read(file, options)
	if err != nil {
		return uuid.Nil, err
	}
	id := db.NewID()
	parts, err := s.previewParts(ctx, who, id, plan)
	if err != nil {
		return uuid.Nil, err
	}
	return id, s.Store.InTx(ctx, func(tx *db.Tx) error {
		params := db.InsertImportUploadParams{
			ID:          id,
			WorkspaceID: who.WorkspaceID,
			FileName:    text.Cut(text.Line(name), 200),
			Format:      plan.Format,
			Notes:       db.Array(plan.Notes),
			Items:       int32(len(plan.Items)),
			CreatedAt:   tx.Now,
		}
		if err := tx.InsertImportUpload(ctx, params); err != nil {
			return fmt.Errorf("insert import upload: %w", err)
		}
		for _, part := range parts {
			if err := tx.SaveImportPart(ctx, part); err != nil {
				return fmt.Errorf("save import part: %w", err)
			}
		}
		if err := tx.TrimImportUploads(ctx, who.WorkspaceID, keepUploads); err != nil {
			return fmt.Errorf("delete the oldest uploads: %w", err)
		}
		return nil
	})
}

func (s *Service) previewParts(
	ctx context.Context, who actor.Actor, id uuid.UUID, plan *importer.Plan,
) (rows []db.SaveImportPartParams, err error) {
	reserved := 0
	for number, items := range plan.Parts() {
		row := db.SaveImportPartParams{UploadID: id, Number: int32(number), WorkspaceID: who.WorkspaceID}
		row.Items, err = s.Box.SealJSON(items)
		if err != nil {
			return nil, fmt.Errorf("encrypt a part of upload %s: %w", id, err)
		}
		report, err := s.Import(ctx, who, Part{Items: items, DryRun: true, Reserved: reserved})
		if err != nil {
			return nil, err
		}
		row.Outcomes, err = s.Box.SealJSON(report)
		if err != nil {
			return nil, fmt.Errorf("encrypt a part of upload %s: %w", id, err)
		}
		reserved += report.Count(Added, importer.KindMonitor)
		rows = append(rows, row)
	}
	return rows, nil
}

// Upload returns an upload with its report. Viewers may not read it, because its report holds ping URLs.
func (s *Service) Upload(ctx context.Context, who actor.Actor, id uuid.UUID) (Upload, error) {
	row, err := s.upload(ctx, who, id)
	if err != nil {
		return Upload{}, err
	}
	upload := Upload{
		ID:       row.ID,
		FileName: row.FileName,
		Format:   row.Format,
		Notes:    row.Notes,
		Items:    int(row.Items),
		Done:     int(row.Done),
		Started:  row.StartedAt != nil,
	}
	if upload.Running() {
		return upload, nil
	}
	parts, err := s.Store.ImportOutcomes(ctx, who.WorkspaceID, id)
	if err != nil {
		return upload, fmt.Errorf("read the report of upload %s: %w", id, err)
	}
	for _, sealed := range parts {
		var part Report
		if err := s.Box.OpenJSON(sealed, &part); err != nil {
			return upload, fmt.Errorf("decrypt the report of upload %s: %w", id, err)
		}
		upload.Outcomes = append(upload.Outcomes, part.Outcomes...)
	}
	return upload, nil
}

func (s *Service) upload(ctx context.Context, who actor.Actor, id uuid.UUID) (db.ImportUpload, error) {
	if err := who.Require(actor.Member); err != nil {
		return db.ImportUpload{}, err
	}
	row, err := s.Store.ImportUpload(ctx, who.WorkspaceID, id)
	return row, db.OrNotFound(err, "import")
}

// Start hands a previewed upload to the workers. A second call does nothing.
func (s *Service) Start(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if _, err := s.upload(ctx, who, id); err != nil {
		return err
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		started, err := tx.StartImportUpload(ctx, tx.Now, who.WorkspaceID, id)
		if err != nil {
			return fmt.Errorf("start upload %s: %w", id, err)
		}
		if started > 0 {
			tx.Enqueue(Task{Upload: id, Who: who})
		}
		return nil
	})
}

// DeleteOldUploads deletes old uploads, with the secrets that they hold.
func (s *Service) DeleteOldUploads(ctx context.Context) error {
	if err := s.Store.SweepImportUploads(ctx, s.Store.Now().Add(-uploadRetention)); err != nil {
		return fmt.Errorf("delete old uploads: %w", err)
	}
	return nil
}
