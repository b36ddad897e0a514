// Package jobs is the worker role: River workers, one file for each stage of the pipeline.
package jobs

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"stillup/db"
	"stillup/internal/lib/watchdog"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/service"
	"stillup/internal/service/heartbeats"
)

const (
	// A killed worker's jobs stay "running" until rescued, and River's default of
	// an hour would hold their results that long. No job may take longer.
	rescueAfter = time.Minute
	jobTimeout  = 55 * time.Second
	// Several jobs a second would fill the table within River's default of a day.
	keepFinished = time.Minute
	keepFailed   = 24 * time.Hour
	// Long enough for the runs that are already ordered.
	stopGrace = scheduler.Lead + 3*time.Second
	// NOTIFY wakes a queue; polling only finds jobs whose time has come.
	fetchCooldown = 10 * time.Millisecond
	pollEvery     = 3 * time.Second
	pollRarely    = 10 * time.Second
)

// Worker runs every stage of the pipeline, and the checks of one location.
type Worker struct {
	*service.Services
	id      uuid.UUID
	client  *river.Client[pgx.Tx]
	checker *checker.Checker
	chores  *chores
	dog     watchdog.Watchdog
	// stopping ends when shutdown begins, and checking when running checks must give up.
	stopping, checking context.Context
}

// New prepares a worker.
func New(services *service.Services) (w *Worker, err error) {
	w = &Worker{Services: services, id: db.NewID(), chores: newChores(services)}
	w.checker = checker.New(w.Config, w.Guard, w.Prober, w.submit)

	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(w.check))
	river.AddWorker(workers, river.WorkFunc(w.evaluate))
	river.AddWorker(workers, river.WorkFunc(w.pull))
	river.AddWorker(workers, river.WorkFunc(w.notify))
	river.AddWorker(workers, river.WorkFunc(w.record))
	river.AddWorker(workers, river.WorkFunc(w.sendMail))
	river.AddWorker(workers, river.WorkFunc(w.importPart))
	river.AddWorker(workers, river.WorkFunc(w.spreadNews))
	river.AddWorker(workers, river.WorkFunc(w.postToSubscriber))
	river.AddWorker(workers, river.WorkFunc(w.chores.work))

	queue := func(workers int, poll time.Duration) river.QueueConfig {
		return river.QueueConfig{MaxWorkers: workers, FetchCooldown: fetchCooldown, FetchPollInterval: poll}
	}
	w.client, err = river.NewClient(riverpgxv5.New(w.Store.Pool), &river.Config{
		ID:      w.id.String(),
		Workers: workers,
		Queues: map[string]river.QueueConfig{
			scheduler.CheckTask{Location: w.Config.Location}.Queue(): queue(2000, scheduler.Lead),
			db.QueueEvaluate:     queue(3, pollEvery),
			db.QueueNotify:       queue(500, pollRarely),
			db.QueueDefault:      queue(8, pollRarely),
			heartbeats.QueuePull: queue(200, pollRarely),
			db.QueueBulk:         queue(4, pollRarely),
		},
		FetchCooldown:               river.FetchCooldownMin,
		JobTimeout:                  jobTimeout,
		RescueStuckJobsAfter:        rescueAfter,
		SoftStopTimeout:             stopGrace,
		CompletedJobRetentionPeriod: keepFinished,
		CancelledJobRetentionPeriod: keepFailed,
		DiscardedJobRetentionPeriod: keepFailed,
		Logger:                      slog.New(warningsOnly{slog.Default().Handler()}),
		ErrorHandler:                failureLog{},
	})
	return w, err
}

// Run works until ctx ends. It then lets running jobs finish, briefly, and hands on the last results.
func (w *Worker) Run(ctx context.Context) error {
	checking, stopChecking := context.WithCancel(context.WithoutCancel(ctx))
	defer stopChecking()
	w.stopping = ctx
	w.checking = checking

	// The location must be known before the first tick, or its orders would go nowhere.
	if err := w.report(ctx); err != nil {
		return err
	}
	if err := w.client.Start(ctx); err != nil {
		return err
	}
	slog.Info("the worker is running", "location", w.Config.Location, "id", w.id)
	var background sync.WaitGroup
	background.Go(func() { w.checker.Run(checking) })
	background.Go(func() { w.keepReporting(ctx) })
	background.Go(func() { w.keepTicking(ctx) })
	if err := w.watch(ctx); err != nil {
		return err // waiting for what is frozen would be waiting for ever
	}
	<-w.client.Stopped()
	stopChecking()
	background.Wait()
	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = w.Store.ForgetWorker(leaving, w.id) // otherwise it is forgotten in a moment anyway
	return nil
}
