// Package jobs is the worker role, on River.
//
// schedule.go lists the periodic jobs. Each kind of job that is enqueued on demand has a file of its own.
package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
	"stillup/internal/lib/watchdog"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/pings"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/service"
)

const (
	// A killed worker's jobs stay "running" until rescued, and River's default of
	// an hour would hold their results that long. No job may take longer.
	rescueAfter = time.Minute
	jobTimeout  = 55 * time.Second
	// Several jobs a second would fill the table within River's default of a day.
	completedRetention = time.Minute
	failedRetention    = 24 * time.Hour
	// This is long enough for the checks that are already queued.
	stopGrace = scheduler.Lead + 3*time.Second
	// NOTIFY wakes a queue. Polling finds only retries, and jobs whose NOTIFY was lost.
	fetchCooldown = 10 * time.Millisecond
	pollOften     = 3 * time.Second
	pollRarely    = 10 * time.Second
)

// Worker runs every stage of the pipeline, and the checks of one location.
type Worker struct {
	store    *db.Store
	client   *river.Client[pgx.Tx]
	checker  *checker.Checker
	location *location
	standby  *standby
	watchdog *watchdog.Watchdog
	// Shutting down has two steps: first no new deliveries start, and then running checks give up.
	stopDelivering, stopChecking context.CancelFunc
	checking                     context.Context
}

// New prepares a worker. It gives each job the services that the job uses.
func New(services *service.Services) (*Worker, error) {
	return newWorker(services, periodicJobs(services), slog.Default())
}

func newWorker(s *service.Services, periodic []periodicJob, logger *slog.Logger) (*Worker, error) {
	log := newThrottledLog(logger)
	w := &Worker{store: s.Store, watchdog: &watchdog.Watchdog{Patience: time.Duration(s.Config.WatchdogSeconds) * time.Second}}
	var delivering context.Context
	delivering, w.stopDelivering = context.WithCancel(context.Background())
	w.checking, w.stopChecking = context.WithCancel(context.Background())

	w.location = &location{workerID: db.NewID(), name: s.Config.Location, store: s.Store, locations: s.Locations, watchdog: w.watchdog, log: log}
	w.checker = checker.New(s.Config, s.Guard, s.Prober, w.location.submit)
	w.standby = &standby{store: s.Store, jobs: periodic, watchdog: w.watchdog, log: log}

	workers := river.NewWorkers()
	river.AddWorker(workers, &checkWorker{store: s.Store, cache: s.MonitorCache, checker: w.checker, checking: w.checking})
	river.AddWorker(workers, &evaluateWorker{store: s.Store, evaluator: s.Evaluator})
	river.AddWorker(workers, &evaluatePingsWorker{pings: s.Pings})
	river.AddWorker(workers, &pullWorker{pings: s.Pings})
	river.AddWorker(workers, &notifyWorker{notifier: s.Notifier, stopping: delivering})
	river.AddWorker(workers, &emailWorker{sender: s.Email})
	river.AddWorker(workers, &importWorker{imports: s.Imports})
	river.AddWorker(workers, &statusUpdateWorker{store: s.Store, subscribers: s.Subscribers})
	river.AddWorker(workers, &subscriberWebhookWorker{subscribers: s.Subscribers})
	river.AddWorker(workers, &legacyChoreWorker{jobs: periodic})
	schedule := make([]*river.PeriodicJob, len(periodic))
	for i, job := range periodic {
		job.addWorker(workers, job)
		schedule[i] = job.forRiver(w.standby.latest.Load)
	}

	client, err := river.NewClient(riverpgxv5.New(s.Store.Pool), &river.Config{
		ID:                          w.location.workerID.String(),
		Workers:                     workers,
		PeriodicJobs:                schedule,
		Queues:                      queues(s.Config.Location),
		FetchCooldown:               river.FetchCooldownMin,
		JobTimeout:                  jobTimeout,
		RescueStuckJobsAfter:        rescueAfter,
		SoftStopTimeout:             stopGrace,
		CompletedJobRetentionPeriod: completedRetention,
		CancelledJobRetentionPeriod: failedRetention,
		DiscardedJobRetentionPeriod: failedRetention,
		Hooks:                       []rivertype.Hook{river.HookInsertBeginFunc(useDatabaseClock)},
		Middleware:                  []rivertype.Middleware{river.WorkerMiddlewareFunc(log.logFailures)},
		Logger:                      slog.New(riverHandler{Handler: logger.Handler(), log: log}),
		ErrorHandler:                panicLog{logger: logger},
	})
	if err != nil {
		return nil, fmt.Errorf("create the River client: %w", err)
	}
	w.client = client
	return w, nil
}

func queues(location string) map[string]river.QueueConfig {
	queue := func(maxWorkers int, poll time.Duration) river.QueueConfig {
		return river.QueueConfig{MaxWorkers: maxWorkers, FetchCooldown: fetchCooldown, FetchPollInterval: poll}
	}
	checks := scheduler.CheckTask{Location: location}.Queue()
	return map[string]river.QueueConfig{
		// This has room for two jobs of each kind, so that slow ones never delay scheduling.
		db.QueuePeriodic: queue(100, pollOften),
		checks:           queue(2000, scheduler.Lead),
		db.QueueEvaluate: queue(3, pollOften),
		db.QueueNotify:   queue(500, pollRarely),
		pings.QueuePull:  queue(200, pollRarely),
		db.QueueDefault:  queue(8, pollRarely),
		db.QueueBulk:     queue(4, pollRarely),
	}
}

// Run works until ctx ends. It then lets running jobs finish, briefly, and hands on the last results.
func (w *Worker) Run(ctx context.Context) error {
	defer w.stopChecking()
	context.AfterFunc(ctx, w.stopDelivering)

	// The location must be known before checks are scheduled, or they would have no queue to go to.
	if err := w.location.report(ctx, w.checker); err != nil {
		return err
	}
	if err := w.client.Start(ctx); err != nil {
		return fmt.Errorf("start River: %w", err)
	}
	slog.Info("the worker is running", "location", w.location.name, "id", w.location.workerID)
	var background sync.WaitGroup
	background.Go(func() { w.checker.Run(w.checking) })
	background.Go(func() { w.location.keepReporting(ctx, w.checker) })
	background.Go(func() { w.standby.run(ctx, w.client) })
	if err := w.watch(ctx); err != nil {
		return err // a frozen loop would never finish, so nothing is waited for
	}
	<-w.client.Stopped()
	w.stopChecking()
	background.Wait()
	w.location.leave(ctx)
	return nil
}
