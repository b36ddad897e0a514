package reports

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/report"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
	"stillup/internal/service/statuspages"
)

const maxReports = 50

// Report is a saved report.
type Report struct {
	ID uuid.UUID `json:"id"`
	report.Spec
	Burning     bool      `json:"burning" doc:"True while the error budget is being spent too fast."`
	NextEmailAt time.Time `json:"next_mail_at,omitzero"`
}

func reportOf(row db.Report) (Report, error) {
	saved := Report{ID: row.ID, Burning: row.Burning, NextEmailAt: db.OrZero(row.NextMailAt).UTC()}
	if err := json.Unmarshal(row.Spec, &saved.Spec); err != nil {
		return Report{}, fmt.Errorf("decode report %s: %w: %w", row.ID, errUnreadable, err)
	}
	return saved, nil
}

var errUnreadable = errors.New("the stored settings cannot be read")

// isUnreadable reports whether a report, or the status page that it covers, cannot be decoded.
func isUnreadable(err error) bool {
	return errors.Is(err, errUnreadable) || errors.Is(err, statuspages.ErrUnreadable)
}

// viewerOf is the actor with which background work reads a report's monitors.
func viewerOf(row db.Report) actor.Actor {
	return actor.Actor{WorkspaceID: row.WorkspaceID, Role: actor.Viewer}
}

// List returns the saved reports, oldest first.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Report, error) {
	rows, err := s.Store.WorkspaceReports(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read workspace reports: %w", err)
	}
	list := make([]Report, len(rows))
	for i, row := range rows {
		list[i], err = reportOf(row)
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

// Get returns one saved report.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Report, error) {
	rows, err := s.Store.WorkspaceReports(ctx, who.WorkspaceID)
	if err != nil {
		return Report{}, fmt.Errorf("read report %s: %w", id, err)
	}
	for _, row := range rows {
		if row.ID == id {
			return reportOf(row)
		}
	}
	return Report{}, fault.NotFound("report")
}

// Create saves a new report.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec report.Spec) (Report, error) {
	if err := who.Require(actor.Member); err != nil {
		return Report{}, err
	}
	list, err := s.List(ctx, who)
	if err != nil {
		return Report{}, err
	}
	if len(list) >= maxReports {
		return Report{}, fault.Forbidden("a workspace can have at most %d saved reports", maxReports)
	}
	return s.save(ctx, who, db.NewID(), spec)
}

// Update lets edit change a saved report.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, edit func(*report.Spec) error) (Report, error) {
	if err := who.Require(actor.Member); err != nil {
		return Report{}, err
	}
	saved, err := s.Get(ctx, who, id)
	if err != nil {
		return Report{}, err
	}
	if err := edit(&saved.Spec); err != nil {
		return Report{}, err
	}
	return s.save(ctx, who, id, saved.Spec)
}

func (s *Service) save(ctx context.Context, who actor.Actor, id uuid.UUID, spec report.Spec) (Report, error) {
	if err := spec.Normalize(); err != nil {
		return Report{}, err
	}
	if err := s.check(ctx, who, spec); err != nil {
		return Report{}, err
	}
	stored, err := json.Marshal(spec)
	if err != nil {
		return Report{}, fmt.Errorf("encode report %s: %w", id, err)
	}
	now := s.Store.Now()
	err = s.Store.SaveReport(ctx, db.SaveReportParams{
		ID:          id,
		WorkspaceID: who.WorkspaceID,
		Name:        spec.Name,
		Spec:        stored,
		Watched:     spec.Alert,
		NextMailAt:  db.Optional(spec.NextEmail(now)),
		CreatedAt:   now,
	})
	if err != nil {
		return Report{}, fmt.Errorf("save report %s: %w", id, err)
	}
	return s.Get(ctx, who, id)
}

func (s *Service) check(ctx context.Context, who actor.Actor, spec report.Spec) error {
	_, _, err := s.covered(ctx, who, spec.Scope)
	switch {
	case fault.Is(err, fault.CodeNotFound) && spec.MonitorID != uuid.Nil:
		return fault.Invalid("monitor_id", "is not a monitor of this workspace")
	case fault.Is(err, fault.CodeNotFound):
		return fault.Invalid("status_page_id", "is not a status page of this workspace")
	case err != nil:
		return err
	case spec.EmailSchedule != "" && !s.Email.Enabled():
		return fault.Invalid("mail", "cannot be sent: %s", email.ErrDisabled)
	}
	for _, address := range spec.Recipients {
		err := limits.CheckEmailRecipient(ctx, s.Store.Queries, who.WorkspaceID, address)
		if fault.As(err) != nil {
			return fault.Invalid("recipients", "cannot include %s: %s", address, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Delete removes a saved report.
func (s *Service) Delete(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	deleted, err := s.Store.DeleteReport(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete report %s: %w", id, err)
	}
	if deleted == 0 {
		return fault.NotFound("report")
	}
	return nil
}
