package oncall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
)

// Follow starts the escalations of outages that are being announced, and stops
// those of outages that have ended. It runs in the evaluator's transaction.
func (s *Service) Follow(ctx context.Context, tx *db.Tx, notices []channels.Notice) ([]channels.Message, error) {
	var begun []channels.Notice
	var ended, workspaces []uuid.UUID
	for _, notice := range notices {
		a := notice.Alert
		switch {
		case a.IncidentID == uuid.Nil:
		case channel.Opens(a.Event):
			begun = append(begun, notice)
			workspaces = append(workspaces, notice.WorkspaceID)
		case channel.Ends(a.Event):
			ended = append(ended, a.IncidentID)
		}
	}
	if len(ended) > 0 {
		if err := tx.StopEscalations(ctx, ended); err != nil {
			return nil, fmt.Errorf("stop escalations: %w", err)
		}
	}
	if len(begun) == 0 {
		return nil, nil
	}
	c, err := s.newClimb(ctx, tx, workspaces)
	if err != nil {
		return nil, err
	}
	return c.start(ctx, begun)
}

// Escalate takes the steps that are due. A step's deliveries commit with the move
// to the next step, so after a crash none is skipped and none repeated.
func (s *Service) Escalate(ctx context.Context) error {
	due, err := s.store.AnyEscalationDue(ctx, s.store.Now())
	if err != nil {
		return fmt.Errorf("read any escalation due: %w", err)
	}
	if !due {
		return nil
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		rows, err := tx.LockDueEscalations(ctx, tx.Now)
		if err != nil {
			return fmt.Errorf("lock due escalations: %w", err)
		}
		due := make([]db.Escalation, len(rows))
		workspaces := make([]uuid.UUID, len(rows))
		for i, row := range rows {
			due[i] = row.Escalation
			workspaces[i] = row.WorkspaceID
		}
		c, err := s.newClimb(ctx, tx, workspaces)
		if err != nil {
			return err
		}
		messages, err := c.run(ctx, due)
		if err != nil {
			return err
		}
		return s.alerts.Send(ctx, tx, messages)
	})
}

// climb collects the writes of the steps that one transaction takes.
type climb struct {
	*Service
	tx          *db.Tx
	policies    map[uuid.UUID]Policy
	byWorkspace map[uuid.UUID][]Policy
	teams       map[uuid.UUID]*team
	// events are those with which escalations begin, by incident.
	events map[uuid.UUID]monitor.Event

	messages []channels.Message
	entries  []db.InsertIncidentEntriesParams
	moves    []db.MoveEscalationsParams
	ends     []db.EndEscalationsParams
}

func (s *Service) newClimb(ctx context.Context, tx *db.Tx, workspaces []uuid.UUID) (*climb, error) {
	c := &climb{
		Service:     s,
		tx:          tx,
		policies:    map[uuid.UUID]Policy{},
		byWorkspace: map[uuid.UUID][]Policy{},
		teams:       map[uuid.UUID]*team{},
		events:      map[uuid.UUID]monitor.Event{},
	}
	rows, err := tx.LockPolicies(ctx, db.Array(oncall.IDSet(workspaces)))
	list, err := policiesOf(rows, err)
	for i, p := range list {
		c.policies[p.ID] = p
		c.byWorkspace[rows[i].WorkspaceID] = append(c.byWorkspace[rows[i].WorkspaceID], p)
	}
	return c, err
}

func (c *climb) start(ctx context.Context, notices []channels.Notice) ([]channels.Message, error) {
	var incidentIDs, policyIDs []uuid.UUID
	var dueAts []time.Time
	for _, notice := range notices {
		c.events[notice.Alert.IncidentID] = notice.Alert.Event
		for _, p := range c.byWorkspace[notice.WorkspaceID] {
			if p.covers(notice.Alert.Monitor) {
				incidentIDs = append(incidentIDs, notice.Alert.IncidentID)
				policyIDs = append(policyIDs, p.ID)
				dueAts = append(dueAts, p.Start(c.tx.Now).DueAt)
			}
		}
	}
	if len(incidentIDs) == 0 {
		return nil, nil
	}
	started, err := c.tx.StartEscalations(ctx, incidentIDs, policyIDs, dueAts)
	if err != nil {
		return nil, fmt.Errorf("start escalations: %w", err)
	}
	return c.run(ctx, started)
}

func (c *climb) run(ctx context.Context, escalations []db.Escalation) ([]channels.Message, error) {
	ids := make([]uuid.UUID, len(escalations))
	for i, e := range escalations {
		ids[i] = e.IncidentID
	}
	outages, err := channels.Outages(ctx, c.tx, ids)
	for i := 0; err == nil && i < len(escalations); i++ {
		err = c.advance(ctx, escalations[i], outages[ids[i]])
	}
	if err != nil {
		return nil, err
	}
	if err := db.FirstError(c.tx.MoveEscalations(ctx, c.moves)); err != nil {
		return nil, fmt.Errorf("move escalations: %w", err)
	}
	if err := db.FirstError(c.tx.EndEscalations(ctx, c.ends)); err != nil {
		return nil, fmt.Errorf("end escalations: %w", err)
	}
	return c.messages, addEntries(ctx, c.tx, c.entries...)
}

func (c *climb) advance(ctx context.Context, e db.Escalation, o channels.Outage) (err error) {
	at := oncall.Position{Round: int(e.Round), Step: int(e.Step)}
	more := true
	p := c.policies[e.PolicyID]
	paused := o.PausedUntil(c.tx.Now)
	switch {
	case o.Answered():
		more = false
	case e.DueAt.After(c.tx.Now):
		return nil
	case !paused.IsZero():
		at.DueAt = paused
	default:
		at, more = p.Advance(at, c.tx.Now, func(at oncall.Position, inHours bool) bool {
			reached, stepErr := c.take(ctx, p, at, inHours, o)
			err = errors.Join(err, stepErr)
			return reached
		})
		if !more {
			c.note(o, p.Name+" has no steps left.")
		}
	}
	if more {
		c.moves = append(c.moves, db.MoveEscalationsParams{
			IncidentID: o.ID,
			PolicyID:   p.ID,
			Round:      int32(at.Round),
			Step:       int32(at.Step),
			DueAt:      at.DueAt,
		})
	} else {
		c.ends = append(c.ends, db.EndEscalationsParams{IncidentID: o.ID, PolicyID: p.ID})
	}
	return err
}

func (c *climb) take(ctx context.Context, p Policy, at oncall.Position, inHours bool, o channels.Outage) (reached bool, err error) {
	name := fmt.Sprintf("Step %d of %s", at.Step+1, p.Name)
	if at.Round > 0 {
		name += fmt.Sprintf(" (round %d)", at.Round+1)
	}
	if !inHours {
		c.note(o, name+" is skipped outside its hours.")
		return false, nil
	}
	if c.teams[o.WorkspaceID] == nil {
		c.teams[o.WorkspaceID], err = c.readTeam(ctx, c.tx, o.WorkspaceID)
		if err != nil {
			return false, err
		}
	}
	called, err := c.teams[o.WorkspaceID].resolve(ctx, p.Steps[at.Step])
	c.note(o, name+" "+called.String())
	alert := o.Alert(cmp.Or(c.events[o.ID], monitor.EventDown), c.tx.Now)
	alert.Escalation = name
	for _, id := range called.channels {
		c.messages = append(c.messages, channels.Message{WorkspaceID: o.WorkspaceID, ChannelID: id, Alert: alert})
	}
	return len(called.channels) > 0, err
}

func (c *climb) note(o channels.Outage, text string) {
	c.entries = append(c.entries, db.InsertIncidentEntriesParams{
		WorkspaceID: o.WorkspaceID,
		IncidentID:  o.ID,
		Kind:        incidents.EntryEscalated,
		Text:        text,
	})
}

// NextStep is where an escalation stands.
type NextStep struct {
	PolicyID   uuid.UUID `json:"policy_id"`
	PolicyName string    `json:"policy_name"`
	Round      int       `json:"round" doc:"Counted from 1."`
	Step       int       `json:"step" doc:"Counted from 1."`
	DueAt      time.Time `json:"due_at"`
}

// NextSteps lists the escalations under way for an incident.
func (s *Service) NextSteps(ctx context.Context, who actor.Actor, incident uuid.UUID) ([]NextStep, error) {
	rows, err := s.store.IncidentEscalations(ctx, who.WorkspaceID, incident)
	list := make([]NextStep, len(rows))
	for i, row := range rows {
		list[i] = NextStep{row.PolicyID, row.Name, int(row.Round) + 1, int(row.Step) + 1, row.DueAt.UTC()}
	}
	return list, err
}
