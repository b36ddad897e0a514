package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"stillup/internal/service/imports"
)

// importWorker imports the next part of an uploaded file.
type importWorker struct {
	river.WorkerDefaults[imports.Task]
	imports *imports.Service
}

func (w *importWorker) Work(ctx context.Context, job *river.Job[imports.Task]) error {
	return w.imports.Continue(ctx, job.Args)
}
