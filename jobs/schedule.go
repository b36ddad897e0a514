package jobs

import (
	"context"
	"time"

	"stillup/db"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/service"
)

const day = 24 * time.Hour

// periodicJobs lists everything that the clock drives. River's leader inserts these jobs, and any worker runs them.
//
// A job with a condition is inserted only while db.DueWork shows that it has something to do, so
// on an idle instance most rows insert nothing. Every job must be safe to run twice, and at the same time.
func periodicJobs(s *service.Services) []periodicJob {
	type work = db.DueWorkRow
	checksAreDue := func(w work) bool { return scheduler.Due(w, s.Store.Now()) }
	ownHeartbeat := heartbeatSender{url: s.Config.HeartbeatURL, health: s.Health, prober: s.Prober}
	// Jobs run in any order. After a stop, these must let scheduling resume first, or they would take every location for lost.
	resumeFirst := func(run func(context.Context) error) func(context.Context) error {
		return func(ctx context.Context) error {
			if err := s.Scheduler.ResumeIfStopped(ctx); err != nil {
				return err
			}
			return run(ctx)
		}
	}

	return []periodicJob{
		// Checks and states.
		every[scheduleChecks](time.Second, s.Scheduler.Schedule).when(checksAreDue),
		every[scheduler.RequestedTask](time.Second, resumeFirst(s.Scheduler.ScheduleRequested)).when(func(w work) bool { return w.RequestedChecks }),
		every[reviewStates](time.Second, resumeFirst(s.Evaluator.Review)).when(func(w work) bool { return w.Reviews }),
		every[markSilentMonitors](5*time.Second, s.Evaluator.MarkSilentUnknown).when(func(w work) bool { return w.SilentMonitors }),
		every[watchLocations](5*time.Second, resumeFirst(s.Agents.WatchLocations)).when(func(w work) bool { return w.Locations }),
		every[updateMaintenance](time.Second, s.Maintenance.StartAndEndWindows).when(func(w work) bool { return w.Maintenance }),

		// Heartbeats.
		every[checkHeartbeatDeadlines](time.Second, s.Pings.CheckDeadlines).when(func(w work) bool { return w.Heartbeats }),
		every[evaluateOverduePings](time.Second, s.Pings.Evaluate).when(func(w work) bool { return w.OverduePings }),

		// Notifications.
		every[retryDeliveries](time.Second, s.Notifier.EnqueueDueDeliveries).when(func(w work) bool { return w.Deliveries }),
		every[escalate](time.Second, s.Notifier.Escalate).when(func(w work) bool { return w.Escalations }),
		every[remind](time.Second, s.Notifier.Remind).when(func(w work) bool { return w.Reminders }),
		every[handOverOnCall](time.Second, s.OnCall.HandOver).when(func(w work) bool { return w.Rotations }),
		every[resolvePageIncidents](5*time.Second, s.StatusPages.ResolveRecovered).when(func(w work) bool { return w.PublishedIncidents }),

		// History and reports.
		every[record](5*time.Second, s.Recorder.RecordIfDue).when(func(w work) bool { return w.Recording }).withTimeout(jobTimeout),
		every[checkErrorBudgets](time.Minute, s.Reports.CheckErrorBudgets),
		every[emailReports](5*time.Minute, s.Reports.EmailDue),
		every[sendOwnHeartbeat](time.Minute, ownHeartbeat.send).when(func(work) bool { return ownHeartbeat.url != "" }),

		// Housekeeping.
		every[trimUnrecorded](time.Minute, s.Recorder.Trim),
		every[eraseWorkspaces](time.Minute, s.Recorder.EraseDeletedWorkspaces),
		every[deleteAbandonedChecks](10*time.Minute, deleteAbandonedCheckJobs),
		every[deleteExpiredCredentials](time.Hour, s.Accounts.DeleteExpired),
		every[deleteOldUploads](time.Hour, s.Imports.DeleteOldUploads),
		every[purgeDeletedMonitors](time.Hour, s.Monitors.PurgeDeleted),
		every[deleteStoppedWorkers](time.Hour, s.Locations.DeleteStoppedWorkers),
		every[deleteOldAuditEntries](day, s.Audit.DeleteOld),
		every[deleteOldDeliveries](day, s.Notifier.DeleteOldDeliveries),
		every[deleteOldPingShifts](day, s.Pings.DeleteOldShifts),
	}
}
