package jobs

import (
	"context"
	"encoding/json"
	"time"

	"stillup/internal/pipeline/locations"
)

func (w *Worker) report(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, locations.ReportEvery)
	defer cancel()
	if err := w.Locations.Report(ctx, w.id, w.Config.Location, w.checker.Healthy()); err != nil {
		return err
	}
	figures, err := json.Marshal(w.checker.Stats())
	if err != nil {
		return err
	}
	return w.Store.SetWorkerFigures(ctx, w.id, figures)
}

// keepReporting tells the other processes that this location is there to be waited for.
func (w *Worker) keepReporting(ctx context.Context) {
	wait := locations.ReportEvery
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		wait = locations.ReportEvery
		if err := w.report(ctx); err != nil {
			warn(ctx, "this location cannot report itself", err)
			wait = time.Second
			continue
		}
		w.dog.Reset(loopReporting, time.Now())
	}
}
