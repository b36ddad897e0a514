package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"
)

// legacyChore is the one kind in which format version 1 queued its rare periodic work.
// Nothing enqueues it now, but a database or a backup may still hold such a job.
type legacyChore struct {
	Name string `json:"name"`
}

func (legacyChore) Kind() string { return "chore" }

// legacyChores gives the periodic job that does the work of each name.
var legacyChores = map[string]river.JobArgs{
	"watch error budgets":   checkErrorBudgets{},
	"mail reports":          emailReports{},
	"trim unrecorded":       trimUnrecorded{},
	"send the heartbeat":    sendOwnHeartbeat{},
	"drop abandoned orders": deleteAbandonedChecks{},
	"erase workspaces":      eraseWorkspaces{},
	"sweep the audit log":   deleteOldAuditEntries{},
	"sweep accounts":        deleteExpiredCredentials{},
	"sweep uploads":         deleteOldUploads{},
	"purge monitors":        purgeDeletedMonitors{},
	"forget workers":        deleteStoppedWorkers{},
	"forget ping shifts":    deleteOldPingShifts{},
	"sweep deliveries":      deleteOldDeliveries{},
}

type legacyChoreWorker struct {
	river.WorkerDefaults[legacyChore]
	jobs []periodicJob
}

func (w *legacyChoreWorker) Work(ctx context.Context, job *river.Job[legacyChore]) error {
	for _, periodic := range w.jobs {
		if periodic.args == legacyChores[job.Args.Name] {
			return periodic.run(ctx)
		}
	}
	return river.JobCancel(fmt.Errorf("no periodic job is known by the name %q", job.Args.Name))
}
