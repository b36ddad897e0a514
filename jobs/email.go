package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"stillup/internal/email"
)

// With River's back-off, this many attempts take about a day.
const emailAttempts = 14

// emailWorker sends one email that is not an alert, such as an invitation or a report.
type emailWorker struct {
	river.WorkerDefaults[email.Task]
	sender *email.Sender
}

func (w *emailWorker) Work(ctx context.Context, job *river.Job[email.Task]) error {
	message, err := w.sender.Open(job.Args)
	if err != nil {
		return river.JobCancel(fmt.Errorf("decrypt a queued email: %w", err))
	}
	err = w.sender.Send(ctx, message)
	if err == nil {
		return nil
	}
	if email.Permanent(err) || job.Attempt >= emailAttempts {
		return river.JobCancel(fmt.Errorf("email delivery failed permanently: %w", err))
	}
	return fmt.Errorf("send an email: %w", err)
}
