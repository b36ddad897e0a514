package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"stillup/internal/email"
)

// With River's back-off, this many attempts take about a day.
const mailAttempts = 14

func (w *Worker) sendMail(ctx context.Context, job *river.Job[email.Task]) error {
	letter, err := w.Email.Open(job.Args)
	if err != nil {
		return river.JobCancel(err)
	}
	err = w.Email.Send(ctx, letter)
	if err != nil && (email.Permanent(err) || job.Attempt >= mailAttempts) {
		warn(ctx, "a mail was given up", err)
		return river.JobCancel(err)
	}
	return err
}
