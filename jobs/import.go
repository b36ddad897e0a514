package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"stillup/internal/service/imports"
)

func (w *Worker) importPart(ctx context.Context, job *river.Job[imports.Task]) error {
	return w.Imports.Continue(ctx, job.Args)
}
