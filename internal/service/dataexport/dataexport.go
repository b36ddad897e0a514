// Package dataexport hands people their data: a workspace as a ZIP archive, an account as JSON.
package dataexport

import (
	"cmp"
	"context"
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

// Service is the operations.
type Service struct {
	Store    *db.Store
	Metrics  *metrics.Store
	Recorder *recorder.Recorder
	Accounts *accounts.Service
	Channels *channels.Service
	Monitors *monitors.Service
}

// Account is all that is kept about a person, their password and codes aside.
type Account struct {
	ID          uuid.UUID    `json:"id"`
	Email       string       `json:"email"`
	CreatedAt   time.Time    `json:"created_at"`
	ConfirmedAt *time.Time   `json:"confirmed_at"`
	TwoStep     bool         `json:"two_step"`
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

// Account returns the signed-in person's own.
func (s *Service) Account(ctx context.Context, session accounts.Session) (Account, error) {
	id := session.Actor.UserID
	user, userErr := s.Store.UserByID(ctx, id)
	workspaces, workspacesErr := s.memberships(ctx, session.Actor)
	devices, devicesErr := s.Accounts.Devices(ctx, session.Actor)
	identities, identitiesErr := s.Store.UserIdentities(ctx, id)
	changes, changesErr := s.Store.UserAuditEntries(ctx, id)
	return Account{
		ID:          id,
		Email:       user.Email,
		CreatedAt:   user.CreatedAt,
		ConfirmedAt: user.VerifiedAt,
		TwoStep:     user.TotpSecret != nil,
		Workspaces:  workspaces,
		Sessions:    convert(devices, func(d accounts.Device) device { return device(d) }),
		Identities:  convert(identities, func(i db.UserIdentitiesRow) identity { return identity(i) }),
		Changes:     convert(changes, func(c db.UserAuditEntriesRow) change { return change(c) }),
	}, cmp.Or(userErr, workspacesErr, devicesErr, identitiesErr, changesErr)
}

func (s *Service) memberships(ctx context.Context, who actor.Actor) ([]membership, error) {
	workspaces, err := s.Accounts.Workspaces(ctx, who)
	all := make([]membership, len(workspaces))
	for i := 0; err == nil && i < len(all); i++ {
		w := workspaces[i]
		all[i] = membership{ID: w.ID, Name: w.Name, Role: w.Role}
		// Their own contact methods are theirs to take, whatever their role has become.
		all[i].Contacts, err = s.Channels.Contacts(ctx, actor.Actor{WorkspaceID: w.ID, UserID: who.UserID, Role: actor.Member}, who.UserID)
	}
	return all, err
}
