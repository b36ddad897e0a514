package jobs

import (
	"context"
	"errors"
	"fmt"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
)

// errTakenOver is for a worker that was frozen, and wakes up with a job that River has since rescued.
var errTakenOver = errors.New("the job was rescued while this worker held it, and is left to its later attempt")

// ignoredArgs spares River from decoding a job's arguments a second time.
type ignoredArgs struct{}

func (ignoredArgs) Kind() string { return "ignored" }

// completeInTx completes the job in the transaction that does its work, so that the work takes effect once.
func completeInTx(ctx context.Context, tx *db.Tx, job *rivertype.JobRow) error {
	stored, err := river.JobCompleteTx[*riverpgxv5.Driver](ctx, tx.Conn, &river.Job[ignoredArgs]{JobRow: job})
	if errors.Is(err, rivertype.ErrNotFound) {
		return errTakenOver
	}
	if err != nil {
		return fmt.Errorf("complete the job: %w", err)
	}
	// River reports no error for a job that is no longer this attempt's, but the row that it returns shows it.
	if stored.State != rivertype.JobStateCompleted || stored.Attempt != job.Attempt {
		return errTakenOver
	}
	return nil
}
