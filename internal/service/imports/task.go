package imports

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
)

// Task imports the next part of an upload.
type Task struct {
	Upload uuid.UUID   `json:"upload"`
	Who    actor.Actor `json:"who"`
}

// Kind names the job.
func (Task) Kind() string { return "import" }

// Queue lets other work go first.
func (Task) Queue() string { return db.QueueBulk }

// Continue imports one part and queues the next, so that a restart loses nothing and workspaces take turns.
func (s *Service) Continue(ctx context.Context, task Task) error {
	err := s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.importNextPart(ctx, tx, task) })
	if err != nil {
		return fmt.Errorf("import upload %s of workspace %s: %w", task.Upload, task.Who.WorkspaceID, err)
	}
	return nil
}

func (s *Service) importNextPart(ctx context.Context, tx *db.Tx, task Task) error {
	workspace := task.Who.WorkspaceID
	_, err := tx.LockWorkspace(ctx, workspace)
	if db.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the workspace: %w", err)
	}
	next, err := tx.NextImportPart(ctx, workspace, task.Upload)
	if db.IsNoRows(err) {
		return finishUpload(ctx, tx, task)
	}
	if err != nil {
		return fmt.Errorf("read the next part: %w", err)
	}
	report, items, err := s.importStoredPart(ctx, tx, task, next)
	if err != nil {
		return fmt.Errorf("import part %d: %w", next.Number, err)
	}
	sealed, err := s.Box.SealJSON(report)
	if err != nil {
		return fmt.Errorf("encrypt the report of part %d: %w", next.Number, err)
	}
	row := db.SaveImportPartParams{UploadID: task.Upload, Number: next.Number, WorkspaceID: workspace, Outcomes: sealed}
	if err := tx.SaveImportPart(ctx, row); err != nil {
		return fmt.Errorf("save the report of part %d: %w", next.Number, err)
	}
	tx.Enqueue(task)
	return addProgress(ctx, tx, task, int32(items))
}

// importStoredPart also returns the number of items in the part. A part that cannot be read,
// or that is refused as a whole, is reported as skipped, because a retry would end the same way.
func (s *Service) importStoredPart(
	ctx context.Context, tx *db.Tx, task Task, row db.NextImportPartRow,
) (report Report, items int, err error) {
	var part Part
	if err := s.Box.OpenJSON(row.Items, &part.Items); err != nil {
		slog.ErrorContext(ctx, "failed to read a part of an upload; it is skipped",
			"workspace_id", task.Who.WorkspaceID, "upload_id", task.Upload, "part", row.Number, "error", err)
		outcome := Outcome{Name: fmt.Sprintf("Part %d of the file", row.Number+1)}
		outcome.skip("Its stored items cannot be read. Import the file again to add them.")
		return Report{Outcomes: []Outcome{outcome}}, 0, nil
	}
	refusal, err := inSavepoint(ctx, tx, func() (err error) {
		report, err = s.importIn(ctx, tx, task.Who, part)
		return err
	})
	if err != nil {
		return Report{}, 0, err
	}
	if refusal != nil {
		for _, item := range part.Items {
			outcome := Outcome{Kind: item.Kind, Name: item.Name}
			outcome.skip(refusal.Error() + ".")
			report.Outcomes = append(report.Outcomes, outcome)
		}
	}
	return report, len(part.Items), nil
}

// finishUpload counts the items of unreadable parts as done, so that the upload does not stay running.
func finishUpload(ctx context.Context, tx *db.Tx, task Task) error {
	upload, err := tx.ImportUpload(ctx, task.Who.WorkspaceID, task.Upload)
	if db.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read the upload: %w", err)
	}
	if upload.Done == upload.Items {
		return nil
	}
	return addProgress(ctx, tx, task, upload.Items-upload.Done)
}

func addProgress(ctx context.Context, tx *db.Tx, task Task, items int32) error {
	if err := tx.AdvanceImportUpload(ctx, items, task.Who.WorkspaceID, task.Upload); err != nil {
		return fmt.Errorf("save the progress: %w", err)
	}
	return nil
}
