package jobs

import (
	"context"
	"time"

	"github.com/riverqueue/river"

	"stillup/internal/channel"
	"stillup/internal/pipeline/notifier"
)

// A job starts no round that its timeout could cut short; the next tick carries on.
const notifyFor = jobTimeout - channel.Timeout - 10*time.Second

// notify does not ask River to retry: what is still due is in the deliveries, and each tick looks there.
func (w *Worker) notify(ctx context.Context, job *river.Job[notifier.DeliverTask]) error {
	stop, cancel := context.WithTimeout(w.stopping, notifyFor)
	defer cancel()
	warn(ctx, "alerts cannot be delivered now", w.Notifier.Deliver(ctx, stop, job.Args.ChannelID))
	return nil
}
