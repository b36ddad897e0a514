package jobs

import (
	"context"
	"time"

	"github.com/riverqueue/river"

	"stillup/internal/channel"
	"stillup/internal/pipeline/notifier"
)

// A job starts no round of deliveries that its timeout could cut short. The job retry_deliveries carries on.
const notifyFor = jobTimeout - channel.Timeout - 10*time.Second

// notifyWorker sends the deliveries that are due on one channel, in order.
type notifyWorker struct {
	river.WorkerDefaults[notifier.DeliverTask]
	notifier *notifier.Notifier
	// stopping ends when the worker begins to shut down.
	stopping context.Context
}

func (w *notifyWorker) Work(ctx context.Context, job *river.Job[notifier.DeliverTask]) error {
	stop, cancel := context.WithTimeout(w.stopping, notifyFor)
	defer cancel()
	return w.notifier.Deliver(ctx, stop, job.Args.ChannelID)
}
