package notifier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/service/incidents"
)

// An escalation whose policy cannot be read keeps its place, and is tried again after this long.
const retryUnreadablePolicyAfter = 5 * time.Minute

// startAndStopEscalations follows the outages that the notices open and end.
// It returns the messages of the steps that are due at once.
func (n *Notifier) startAndStopEscalations(ctx context.Context, tx *db.Tx, notices []Notice) ([]Message, error) {
	var opened []Notice
	var endedIncidents, workspaceIDs []uuid.UUID
	for _, notice := range notices {
		alert := notice.Alert
		if alert.IncidentID == uuid.Nil {
			continue
		}
		if channel.Opens(alert.Event) {
			opened = append(opened, notice)
			workspaceIDs = append(workspaceIDs, notice.WorkspaceID)
		} else if channel.Ends(alert.Event) {
			endedIncidents = append(endedIncidents, alert.IncidentID)
		}
	}
	if len(endedIncidents) > 0 {
		if err := tx.StopEscalations(ctx, endedIncidents); err != nil {
			return nil, fmt.Errorf("stop escalations: %w", err)
		}
	}
	if len(opened) == 0 {
		return nil, nil
	}
	batch, err := n.newEscalationBatch(ctx, tx, workspaceIDs)
	if err != nil {
		return nil, err
	}
	return batch.start(ctx, opened)
}

// Escalate takes the escalation steps that are due. A step's deliveries commit
// with the move to the next step, so a crash neither skips nor repeats a step.
func (n *Notifier) Escalate(ctx context.Context) error {
	anyDue, err := n.store.AnyEscalationDue(ctx, n.store.Now())
	if err != nil {
		return fmt.Errorf("look for due escalations: %w", err)
	}
	if !anyDue {
		return nil
	}
	return n.store.InTx(ctx, func(tx *db.Tx) error { return n.escalate(ctx, tx) })
}

func (n *Notifier) escalate(ctx context.Context, tx *db.Tx) error {
	rows, err := tx.LockDueEscalations(ctx, tx.Now)
	if err != nil {
		return fmt.Errorf("lock due escalations: %w", err)
	}
	due := make([]db.Escalation, len(rows))
	workspaceIDs := make([]uuid.UUID, len(rows))
	for i, row := range rows {
		due[i] = row.Escalation
		workspaceIDs[i] = row.WorkspaceID
	}
	batch, err := n.newEscalationBatch(ctx, tx, workspaceIDs)
	if err != nil {
		return err
	}
	messages, err := batch.advanceAll(ctx, due)
	if err != nil {
		return err
	}
	return n.Enqueue(ctx, tx, messages)
}

// escalationBatch collects the writes of the steps that one transaction takes.
type escalationBatch struct {
	notifier *Notifier
	tx       *db.Tx
	// policies holds only the policies that can be read.
	policies          map[uuid.UUID]PolicySpec
	workspacePolicies map[uuid.UUID][]uuid.UUID
	teams             map[uuid.UUID]*Team
	// openingEvents holds the event that started each new escalation, by incident.
	openingEvents map[uuid.UUID]monitor.Event

	messages []Message
	entries  []db.InsertIncidentEntriesParams
	moves    []db.MoveEscalationsParams
	ends     []db.EndEscalationsParams
}

func (n *Notifier) newEscalationBatch(ctx context.Context, tx *db.Tx, workspaceIDs []uuid.UUID) (*escalationBatch, error) {
	rows, err := tx.LockPolicies(ctx, db.Array(oncall.IDSet(workspaceIDs)))
	if err != nil {
		return nil, fmt.Errorf("lock escalation policies: %w", err)
	}
	batch := &escalationBatch{
		notifier:          n,
		tx:                tx,
		policies:          map[uuid.UUID]PolicySpec{},
		workspacePolicies: map[uuid.UUID][]uuid.UUID{},
		teams:             map[uuid.UUID]*Team{},
		openingEvents:     map[uuid.UUID]monitor.Event{},
	}
	for _, row := range rows {
		policy, err := DecodePolicy(row)
		if err != nil {
			slog.ErrorContext(ctx, "failed to read an escalation policy; it notifies nobody",
				"workspace_id", row.WorkspaceID, "policy_id", row.ID, "error", err)
			continue
		}
		batch.policies[row.ID] = policy
		batch.workspacePolicies[row.WorkspaceID] = append(batch.workspacePolicies[row.WorkspaceID], row.ID)
	}
	return batch, nil
}

func (b *escalationBatch) start(ctx context.Context, notices []Notice) ([]Message, error) {
	var incidentIDs, policyIDs []uuid.UUID
	var dueAts []time.Time
	for _, notice := range notices {
		b.openingEvents[notice.Alert.IncidentID] = notice.Alert.Event
		for _, policyID := range b.workspacePolicies[notice.WorkspaceID] {
			policy := b.policies[policyID]
			if policy.covers(notice.Alert.Monitor) {
				incidentIDs = append(incidentIDs, notice.Alert.IncidentID)
				policyIDs = append(policyIDs, policyID)
				dueAts = append(dueAts, policy.Start(b.tx.Now).DueAt)
			}
		}
	}
	if len(incidentIDs) == 0 {
		return nil, nil
	}
	started, err := b.tx.StartEscalations(ctx, incidentIDs, policyIDs, dueAts)
	if err != nil {
		return nil, fmt.Errorf("start escalations: %w", err)
	}
	return b.advanceAll(ctx, started)
}

func (b *escalationBatch) advanceAll(ctx context.Context, escalations []db.Escalation) ([]Message, error) {
	incidentIDs := make([]uuid.UUID, len(escalations))
	for i, escalation := range escalations {
		incidentIDs[i] = escalation.IncidentID
	}
	outages, err := Outages(ctx, b.tx, incidentIDs)
	if err != nil {
		return nil, err
	}
	for _, escalation := range escalations {
		if err := b.advance(ctx, escalation, outages[escalation.IncidentID]); err != nil {
			return nil, fmt.Errorf("escalate incident %s by policy %s: %w", escalation.IncidentID, escalation.PolicyID, err)
		}
	}
	if err := db.FirstError(b.tx.MoveEscalations(ctx, b.moves)); err != nil {
		return nil, fmt.Errorf("save the next steps of escalations: %w", err)
	}
	if err := db.FirstError(b.tx.EndEscalations(ctx, b.ends)); err != nil {
		return nil, fmt.Errorf("end escalations: %w", err)
	}
	if err := AddTimelineEntries(ctx, b.tx, b.entries...); err != nil {
		return nil, err
	}
	return b.messages, nil
}

func (b *escalationBatch) advance(ctx context.Context, escalation db.Escalation, outage Outage) error {
	position := oncall.Position{Round: int(escalation.Round), Step: int(escalation.Step)}
	policy, readable := b.policies[escalation.PolicyID]
	pausedUntil := outage.pausedUntil(b.tx.Now)
	switch {
	case outage.handled():
		b.end(escalation)
	case escalation.DueAt.After(b.tx.Now):
		// The first step of a new escalation has a delay.
	case !pausedUntil.IsZero():
		position.DueAt = pausedUntil
		b.move(escalation, position)
	case !readable:
		position.DueAt = b.tx.Now.Add(retryUnreadablePolicyAfter)
		b.move(escalation, position)
	default:
		var stepErrs error
		next, more := policy.Advance(position, b.tx.Now, func(at oncall.Position, inHours bool) bool {
			reached, err := b.takeStep(ctx, policy, at, inHours, outage)
			stepErrs = errors.Join(stepErrs, err)
			return reached
		})
		if stepErrs != nil {
			return stepErrs
		}
		if more {
			b.move(escalation, next)
		} else {
			b.addEntry(outage, policy.Name+" has no steps left.")
			b.end(escalation)
		}
	}
	return nil
}

func (b *escalationBatch) move(escalation db.Escalation, to oncall.Position) {
	b.moves = append(b.moves, db.MoveEscalationsParams{
		IncidentID: escalation.IncidentID,
		PolicyID:   escalation.PolicyID,
		Round:      int32(to.Round),
		Step:       int32(to.Step),
		DueAt:      to.DueAt,
	})
}

func (b *escalationBatch) end(escalation db.Escalation) {
	b.ends = append(b.ends, db.EndEscalationsParams{IncidentID: escalation.IncidentID, PolicyID: escalation.PolicyID})
}

// takeStep reports whether the step reached anybody.
func (b *escalationBatch) takeStep(ctx context.Context, policy PolicySpec, at oncall.Position, inHours bool, outage Outage) (bool, error) {
	name := fmt.Sprintf("Step %d of %s", at.Step+1, policy.Name)
	if at.Round > 0 {
		name += fmt.Sprintf(" (round %d)", at.Round+1)
	}
	if !inHours {
		b.addEntry(outage, name+" is skipped outside its hours.")
		return false, nil
	}
	team, err := b.team(ctx, outage.WorkspaceID)
	if err != nil {
		return false, err
	}
	recipients, err := team.recipientsOfStep(ctx, policy.Steps[at.Step])
	if err != nil {
		return false, err
	}
	b.addEntry(outage, name+" "+recipients.String())
	alert := outage.Alert(cmp.Or(b.openingEvents[outage.ID], monitor.EventDown), b.tx.Now)
	alert.Escalation = name
	for _, channelID := range recipients.channelIDs {
		b.messages = append(b.messages, Message{WorkspaceID: outage.WorkspaceID, ChannelID: channelID, Alert: alert})
	}
	return len(recipients.channelIDs) > 0, nil
}

func (b *escalationBatch) team(ctx context.Context, workspaceID uuid.UUID) (*Team, error) {
	if team, cached := b.teams[workspaceID]; cached {
		return team, nil
	}
	team, err := b.notifier.ReadTeam(ctx, b.tx, workspaceID)
	if err != nil {
		return nil, err
	}
	b.teams[workspaceID] = team
	return team, nil
}

func (b *escalationBatch) addEntry(outage Outage, text string) {
	b.entries = append(b.entries, db.InsertIncidentEntriesParams{
		WorkspaceID: outage.WorkspaceID,
		IncidentID:  outage.ID,
		Kind:        incidents.EntryEscalated,
		Text:        text,
	})
}
