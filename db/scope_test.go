package db_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"stillup/internal/testenv/rig"
)

// unscoped are the queries that touch a workspace's data without naming the workspace, by their reason.
var unscoped = map[string]string{
	"it finds the workspace from a credential or a public address": `SessionByToken InvitationByToken APIKeyByHash AgentByToken
		HeartbeatsByToken HeartbeatsBySlug DeliveryForLink RotationWorkspace PageAddresses`,
	"it is scoped to the signed-in person, or to the credential just checked": `UserWorkspaces TouchSession ListSessions DeleteSession
		DeleteOtherSessions TouchAPIKey LockOwnedWorkspaces LockMemberships ForgetAuthor UserAuditEntries ReportAgent NoteAgentBatch TakeAgentOrders`,
	"its id comes from a scoped query of the same operation": `SetContactCode VerifyContact NewestDeliveryAbout RequeueDelivery RetryChannelNow
		DeleteLocation DeleteOldOverrides MonitorSettings MonitorsInMaintenance Outages SaveHeartbeats SaveImportPart
		SaveMaintenanceRun SaveRotation SavePolicy InsertComponentChanges SaveSubscriber`,
	"it is a step of the pipeline, whose ids come from rows and jobs": `FailDigestPart StateToRebuild PostponeStates LockStates ParentStates SaveStates RequestRuns ResolveIncidents
		HoldIncidents IncidentsByID ChannelToSend LeaseChannel ReleaseChannel HoldChannel SetChannelBroken TellChannelBroken SaveChannelStorm
		DueDeliveries PendingSubjects MergeIntoDigest PlaceDigest FollowDigest SaveAttempts ToldChannels SaveToldChannels ForgetToldChannels
		SetReminders StartEscalations MoveEscalations EndEscalations StopEscalations SetHeartbeatWakes InsertPings TrimPings InsertAgentOrders
		LockDueRotation AnnounceRotation SaveSightings SetReportBurning AdvanceReportMail TellLocationAway`,
	"the clock drives it, for all workspaces at once": `DueWork Agenda RegularRuns RequestMissedRuns ClaimRequestedRuns StatesToReview SilentStates
		ChannelsWithDueDeliveries HeartbeatWork HeartbeatsToWake AnyReminderDue LockDueReminders AnyEscalationDue LockDueEscalations
		RotationsToReview WorkspacesWithDueWindows RecoveredPageIncidents ReportsToWatch ReportsToMail MonitorsDeletedBefore SweepAccounts
		SweepAuditEntries SweepImportUploads DeleteOldDeliveries LocationHealth ReportSharedLocation ReportPingShift`,
	"it is for the operator":                               `InstanceCounts InstanceOwner ListWorkspaces RecentDeliveries OldestPendingDelivery`,
	"it starts from the workspace's own row":               `MailStanding InsertAuditEntry`,
	"a domain passes to whoever has just proved it theirs": `ReleaseDomain`,
}

var (
	createTable = regexp.MustCompile(`(?s)CREATE (?:UNLOGGED )?TABLE (\w+) \((.*?)\n\)`)
	comment     = regexp.MustCompile(`--.*`)
	condition   = regexp.MustCompile(`workspace_id = (ANY\()?(\$|@|sqlc\.)`)
	insert      = regexp.MustCompile(`^INSERT INTO \w+ (AS \w+ )?\([^)]*workspace_id[^)]*\) (VALUES|SELECT @workspace_id)`)
	safeUpsert  = regexp.MustCompile(`ON CONFLICT \([^)]*workspace_id|workspace_id = excluded.workspace_id`)
)

func readAll(pattern string) (all string) {
	for _, path := range rig.Must(filepath.Glob(pattern)) {
		all += string(rig.Must(os.ReadFile(path)))
	}
	return all
}

// ownedTables matches the tables that have a workspace, or belong to a row that has one.
func ownedTables() *regexp.Regexp {
	var names []string
	for _, table := range createTable.FindAllStringSubmatch(readAll("../migrations/postgres/*.sql"), -1) {
		if regexp.MustCompile(`workspace_id|monitor_id|REFERENCES (` + strings.Join(names, "|") + `)[ ,\n]`).MatchString(table[2]) {
			names = append(names, table[1])
		}
	}
	return regexp.MustCompile(`\b(` + strings.Join(names, "|") + `)\b`)
}

func isScoped(sql string) bool {
	if insert.MatchString(sql) && strings.Contains(sql, "DO UPDATE") {
		return safeUpsert.MatchString(sql)
	}
	return insert.MatchString(sql) || condition.MatchString(sql)
}

func TestEveryQueryNamesItsWorkspaceOrHasAReasonNotTo(t *testing.T) {
	excused := map[string]bool{}
	for _, names := range unscoped {
		for name := range strings.FieldsSeq(names) {
			excused[name] = true
		}
	}
	owned := ownedTables()
	for _, query := range strings.Split(readAll("queries/*.sql"), "-- name: ")[1:] {
		words := strings.Fields(comment.ReplaceAllString(query, ""))
		name := words[0]
		sql := strings.Join(words[2:], " ")
		needsReason := owned.MatchString(sql) && !isScoped(sql)
		switch {
		case needsReason && !excused[name]:
			t.Errorf("%s needs a condition on workspace_id, or a reason in this file", name)
		case !needsReason && excused[name]:
			t.Errorf("%s needs no reason any more", name)
		}
	}
}
