// Package dataexport exports people's data: a workspace as a ZIP archive, an account as JSON.
package dataexport

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/pipeline/recorder"
	"stillup/internal/service/accounts"
	"stillup/internal/service/channels"
	"stillup/internal/service/monitors"
)

// Service exports workspaces and accounts.
type Service struct {
	Store    *db.Store
	Metrics  *metrics.Store
	Recorder *recorder.Recorder
	Accounts *accounts.Service
	Channels *channels.Service
	Monitors *monitors.Service
}

// Account is everything that is stored about a person, except their password and codes.
type Account struct {
	ID          uuid.UUID    `json:"id"`
	Email       string       `json:"email"`
	CreatedAt   time.Time    `json:"created_at"`
	ConfirmedAt *time.Time   `json:"confirmed_at"`
	TwoFactor   bool         `json:"two_step"`
	Workspaces  []membership `json:"workspaces"`
	Sessions    []device     `json:"sessions"`
	Identities  []identity   `json:"identities"`
	Changes     []change     `json:"changes"`
}

type membership struct {
	ID       uuid.UUID          `json:"id"`
	Name     string             `json:"name"`
	Role     string             `json:"role"`
	Contacts []channels.Contact `json:"contact_methods"`
}

type device struct {
	ID         uuid.UUID `json:"id"`
	UserAgent  string    `json:"user_agent"`
	Address    string    `json:"address"`
	LastSeenAt time.Time `json:"last_seen_at"`
}

type identity struct {
	Issuer    string    `json:"issuer"`
	Subject   string    `json:"subject"`
	CreatedAt time.Time `json:"created_at"`
}

type change struct {
	At      time.Time `json:"at"`
	Address string    `json:"address"`
	Action  string    `json:"action"`
	Subject string    `json:"subject"`
	Detail  string    `json:"detail"`
}

func convert[From, To any](rows []From, one func(From) To) []To {
	out := make([]To, len(rows))
	for i, row := range rows {
		out[i] = one(row)
	}
	return out
}

// Account returns the data of the signed-in person.
func (s *Service) Account(ctx context.Context, session accounts.Session) (Account, error) {
	id := session.Actor.UserID
	user, err := s.Store.UserByID(ctx, id)
	if err != nil {
		return Account{}, fmt.Errorf("read user %s: %w", id, err)
	}
	workspaces, err := s.memberships(ctx, session.Actor)
	if err != nil {
		return Account{}, err
	}
	devices, err := s.Accounts.Devices(ctx, session.Actor)
	if err != nil {
		return Account{}, err
	}
	identities, err := s.Store.UserIdentities(ctx, id)
	if err != nil {
		return Account{}, fmt.Errorf("read the SSO identities of user %s: %w", id, err)
	}
	changes, err := s.Store.UserAuditEntries(ctx, id)
	if err != nil {
		return Account{}, fmt.Errorf("read the audit entries of user %s: %w", id, err)
	}
	return Account{
		ID:          id,
		Email:       user.Email,
		CreatedAt:   user.CreatedAt,
		ConfirmedAt: user.VerifiedAt,
		TwoFactor:   user.TotpSecret != nil,
		Workspaces:  workspaces,
		Sessions:    convert(devices, func(row accounts.Device) device { return device(row) }),
		Identities:  convert(identities, func(row db.UserIdentitiesRow) identity { return identity(row) }),
		Changes:     convert(changes, func(row db.UserAuditEntriesRow) change { return change(row) }),
	}, nil
}

func (s *Service) memberships(ctx context.Context, who actor.Actor) ([]membership, error) {
	workspaces, err := s.Accounts.Workspaces(ctx, who)
	if err != nil {
		return nil, err
	}
	all := make([]membership, len(workspaces))
	for i, workspace := range workspaces {
		// People may export their own contact methods, even if they have since become viewers.
		asMember := actor.Actor{WorkspaceID: workspace.ID, UserID: who.UserID, Role: actor.Member}
		contacts, err := s.Channels.Contacts(ctx, asMember, who.UserID)
		if err != nil {
			return nil, err
		}
		all[i] = membership{ID: workspace.ID, Name: workspace.Name, Role: workspace.Role, Contacts: contacts}
	}
	return all, nil
}
