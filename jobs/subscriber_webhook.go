package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"stillup/internal/service/subscribers"
)

// With River's back-off, this many attempts take about an hour.
const subscriberWebhookAttempts = 8

// subscriberWebhookWorker posts one status update to one subscriber's URL.
type subscriberWebhookWorker struct {
	river.WorkerDefaults[subscribers.WebhookTask]
	subscribers *subscribers.Service
}

func (w *subscriberWebhookWorker) Work(ctx context.Context, job *river.Job[subscribers.WebhookTask]) error {
	err := w.subscribers.Deliver(ctx, job.Args)
	if err != nil && job.Attempt >= subscriberWebhookAttempts {
		return river.JobCancel(fmt.Errorf("webhook delivery failed permanently: %w", err))
	}
	return err
}
