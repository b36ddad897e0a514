package jobs

// These are the kinds of periodic job in schedule.go. None has arguments.
// A kind is stored with each queued job, so its name never changes.

// scheduleChecks queues the checks that are about to be due.
type scheduleChecks struct{}

func (scheduleChecks) Kind() string { return "schedule_checks" }

// reviewStates evaluates the monitors that wait on the clock: a held alert, a flapping monitor, or a run that a
// location never reported.
type reviewStates struct{}

func (reviewStates) Kind() string { return "review_states" }

// markSilentMonitors sets monitors to unknown when no location reports on them.
type markSilentMonitors struct{}

func (markSilentMonitors) Kind() string { return "mark_silent_monitors" }

// watchLocations sends an alert when a location goes down, and when it is back.
type watchLocations struct{}

func (watchLocations) Kind() string { return "watch_locations" }

// updateMaintenance starts and ends maintenance windows.
type updateMaintenance struct{}

func (updateMaintenance) Kind() string { return "update_maintenance" }

// checkHeartbeatDeadlines marks heartbeats late or down, and requests pulls.
type checkHeartbeatDeadlines struct{}

func (checkHeartbeatDeadlines) Kind() string { return "check_heartbeat_deadlines" }

// evaluateOverduePings evaluates pings whose own job failed, or whose web process stopped before it enqueued one.
type evaluateOverduePings struct{}

func (evaluateOverduePings) Kind() string { return "evaluate_overdue_pings" }

// retryDeliveries enqueues a notify job for each idle channel that has a delivery due.
type retryDeliveries struct{}

func (retryDeliveries) Kind() string { return "retry_deliveries" }

// escalate takes the escalation steps that are due.
type escalate struct{}

func (escalate) Kind() string { return "escalate" }

// remind repeats the alerts of outages that nobody has acknowledged.
type remind struct{}

func (remind) Kind() string { return "remind" }

// handOverOnCall notifies the people whose on-call shift has begun.
type handOverOnCall struct{}

func (handOverOnCall) Kind() string { return "hand_over_on_call" }

// resolvePageIncidents resolves the status page incidents whose monitor has recovered.
type resolvePageIncidents struct{}

func (resolvePageIncidents) Kind() string { return "resolve_page_incidents" }

// record moves results and delivery attempts from PostgreSQL to ClickHouse.
type record struct{}

func (record) Kind() string { return "record" }

// checkErrorBudgets sends an alert when an SLO's error budget starts or stops burning fast.
type checkErrorBudgets struct{}

func (checkErrorBudgets) Kind() string { return "check_error_budgets" }

// emailReports sends the uptime reports that are due.
type emailReports struct{}

func (emailReports) Kind() string { return "email_reports" }

// sendOwnHeartbeat pings STILLUP_HEARTBEAT_URL.
type sendOwnHeartbeat struct{}

func (sendOwnHeartbeat) Kind() string { return "send_own_heartbeat" }

// trimUnrecorded bounds the results that wait while ClickHouse is unavailable.
type trimUnrecorded struct{}

func (trimUnrecorded) Kind() string { return "trim_unrecorded" }

// eraseWorkspaces removes the history of deleted workspaces.
type eraseWorkspaces struct{}

func (eraseWorkspaces) Kind() string { return "erase_workspaces" }

// deleteAbandonedChecks removes the check jobs of locations that no longer have a worker.
type deleteAbandonedChecks struct{}

func (deleteAbandonedChecks) Kind() string { return "delete_abandoned_checks" }

// deleteExpiredCredentials removes expired sessions, links and rate limit counters.
type deleteExpiredCredentials struct{}

func (deleteExpiredCredentials) Kind() string { return "delete_expired_credentials" }

// deleteOldUploads removes the files of old imports.
type deleteOldUploads struct{}

func (deleteOldUploads) Kind() string { return "delete_old_uploads" }

// purgeDeletedMonitors removes deleted monitors once they can no longer be restored.
type purgeDeletedMonitors struct{}

func (purgeDeletedMonitors) Kind() string { return "purge_deleted_monitors" }

// deleteStoppedWorkers removes the rows of workers that were killed.
type deleteStoppedWorkers struct{}

func (deleteStoppedWorkers) Kind() string { return "delete_stopped_workers" }

// deleteOldAuditEntries applies the retention of the audit log.
type deleteOldAuditEntries struct{}

func (deleteOldAuditEntries) Kind() string { return "delete_old_audit_entries" }

// deleteOldDeliveries applies the retention of the delivery log.
type deleteOldDeliveries struct{}

func (deleteOldDeliveries) Kind() string { return "delete_old_deliveries" }

// deleteOldPingShifts applies the retention of the record of when pings were accepted.
type deleteOldPingShifts struct{}

func (deleteOldPingShifts) Kind() string { return "delete_old_ping_shifts" }
