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
	keepUploads = 5
	keepFor     = 24 * time.Hour
)

var (
	uploadsByWorkspace = limits.Rule{Name: "import", What: "uploads", Max: 30, Window: time.Hour}
	// A file in the reading takes many times its size.
	turns = make(chan struct{}, 2)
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

// Task imports the next part of an upload.
type Task struct {
	Upload uuid.UUID   `json:"upload"`
	Who    actor.Actor `json:"who"`
}

// Kind names the job.
func (Task) Kind() string { return "import" }

// Queue lets other work go first.
func (Task) Queue() string { return db.QueueBulk }

// Preview reads a file and keeps its plan, with what would become of each item.
func (s *Service) Preview(ctx context.Context, who actor.Actor, name string, file importer.File, options importer.Options) (uuid.UUID, error) {
	if err := who.Require(actor.Member); err != nil {
		return uuid.Nil, err
	}
	if err := uploadsByWorkspace.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
		return uuid.Nil, err
	}
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return uuid.Nil, fault.TooMany(time.Minute, "other files are being read; try again in a minute")
	}
	options.Now = s.Store.Now()
	plan, err := importer.Read(file, options)
	if err != nil {
		return uuid.Nil, err
	}
	id := db.NewID()
	parts, err := s.tryParts(ctx, who, id, plan)
	if err != nil {
		return uuid.Nil, err
	}
	return id, s.Store.InTx(ctx, func(tx *db.Tx) error {
		if err := tx.InsertImportUpload(ctx, db.InsertImportUploadParams{
			ID:          id,
			WorkspaceID: who.WorkspaceID,
			FileName:    text.Cut(text.Line(name), 200),
			Format:      plan.Format,
			Notes:       db.Array(plan.Notes),
			Items:       int32(len(plan.Items)),
			CreatedAt:   tx.Now,
		}); err != nil {
			return fmt.Errorf("insert import upload: %w", err)
		}
		for _, part := range parts {
			if err := tx.SaveImportPart(ctx, part); err != nil {
				return fmt.Errorf("save import part: %w", err)
			}
		}
		return tx.TrimImportUploads(ctx, who.WorkspaceID, keepUploads)
	})
}

func (s *Service) tryParts(ctx context.Context, who actor.Actor, id uuid.UUID, plan *importer.Plan) (rows []db.SaveImportPartParams, err error) {
	reserved := 0
	for number, items := range plan.Parts() {
		row := db.SaveImportPartParams{UploadID: id, Number: int32(number), WorkspaceID: who.WorkspaceID}
		row.Items, err = s.Box.SealJSON(items)
		if err != nil {
			return nil, err
		}
		report, err := s.Import(ctx, who, Part{Items: items, DryRun: true, Reserved: reserved})
		if err != nil {
			return nil, err
		}
		row.Outcomes, err = s.Box.SealJSON(report)
		if err != nil {
			return nil, err
		}
		reserved = reserved + report.Count(Added, importer.KindMonitor)
		rows = append(rows, row)
	}
	return rows, nil
}

// Upload is not for viewers, since its report holds ping URLs.
func (s *Service) Upload(ctx context.Context, who actor.Actor, id uuid.UUID) (Upload, error) {
	row, err := s.upload(ctx, who, id)
	u := Upload{
		ID:       row.ID,
		FileName: row.FileName,
		Format:   row.Format,
		Notes:    row.Notes,
		Items:    int(row.Items),
		Done:     int(row.Done),
		Started:  row.StartedAt != nil,
	}
	if err != nil {
		return u, err
	}
	if u.Running() {
		return u, nil
	}
	parts, err := s.Store.ImportOutcomes(ctx, who.WorkspaceID, id)
	for _, sealed := range parts {
		var part Report
		if err := s.Box.OpenJSON(sealed, &part); err != nil {
			return u, err
		}
		u.Outcomes = append(u.Outcomes, part.Outcomes...)
	}
	return u, err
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
		if started > 0 {
			tx.Enqueue(Task{Upload: id, Who: who})
		}
		return err
	})
}

// Continue imports one part and queues the next, so that a restart loses nothing and workspaces take turns.
func (s *Service) Continue(ctx context.Context, task Task) error {
	who := task.Who
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		var next db.NextImportPartRow
		_, err := tx.LockWorkspace(ctx, who.WorkspaceID)
		if err == nil {
			next, err = tx.NextImportPart(ctx, who.WorkspaceID, task.Upload)
		}
		if db.IsNoRows(err) {
			return nil
		}
		var part Part
		if err == nil {
			err = s.Box.OpenJSON(next.Items, &part.Items)
		}
		if err != nil {
			return err
		}
		row := db.SaveImportPartParams{UploadID: task.Upload, Number: next.Number, WorkspaceID: who.WorkspaceID}
		row.Outcomes, err = s.importOrSkip(ctx, tx, who, part)
		if err != nil {
			return err
		}
		if err := tx.SaveImportPart(ctx, row); err != nil {
			return fmt.Errorf("save import part: %w", err)
		}
		tx.Enqueue(task)
		return tx.AdvanceImportUpload(ctx, int32(len(part.Items)), who.WorkspaceID, task.Upload)
	})
}

// importOrSkip returns the sealed report. A refusal of the whole part, as of a suspended workspace, would only come again.
func (s *Service) importOrSkip(ctx context.Context, tx *db.Tx, who actor.Actor, part Part) ([]byte, error) {
	var report Report
	refusal, err := attempt(ctx, tx, func() (err error) {
		report, err = s.importIn(ctx, tx, who, part)
		return err
	})
	if err != nil {
		return nil, err
	}
	if refusal != nil {
		for _, it := range part.Items {
			report.Outcomes = append(report.Outcomes, Outcome{
				Kind:   it.Kind,
				Name:   it.Name,
				Result: Skipped,
				Notes:  []string{refusal.Error() + "."},
			})
		}
	}
	return s.Box.SealJSON(report)
}

// DeleteOldUploads forgets old uploads, with the secrets that they hold.
func (s *Service) DeleteOldUploads(ctx context.Context) error {
	return s.Store.SweepImportUploads(ctx, s.Store.Now().Add(-keepFor))
}
