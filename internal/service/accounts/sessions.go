package accounts

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/limits"
)

// SessionIdleLimit is how long a session lasts without being used.
const SessionIdleLimit = 30 * 24 * time.Hour

const (
	// touchEvery bounds the writes that record when a session or key was last used.
	touchEvery         = time.Minute
	maxUserAgentLength = 300
)

var errWrongLogin = fault.Unauthorized("the address or the password is wrong")

// Client is where a request came from.
type Client struct {
	Address   netip.Addr
	UserAgent string
	// Proxied is true if the request may have come from beyond this machine, whatever its address says.
	Proxied bool
}

// Session is a signed-in person, acting in one workspace.
type Session struct {
	ID        uuid.UUID
	Actor     actor.Actor
	Email     string
	Verified  bool
	Workspace string

	StartedAt   time.Time
	HasPassword bool
	// SuspendedFor is the operator's reason, while Actor.Suspended holds.
	SuspendedFor string
}

// Device is one of a person's sessions.
type Device = db.ListSessionsRow

// Login checks a password and returns the token of a new session, or a *CodeNeeded.
func (s *Service) Login(ctx context.Context, typedEmail, password string, from Client) (string, error) {
	email, err := emailaddr.Parse("email", typedEmail)
	if err != nil {
		return "", err
	}
	network := limits.Network(from.Address)
	attempts := []struct {
		rule    limits.Rule
		subject string
	}{
		{rule: failuresByNetwork, subject: network},
		{rule: failuresByPair, subject: network + " " + email},
		{rule: failuresByAccount, subject: email},
	}
	for _, attempt := range attempts {
		if err := attempt.rule.Take(ctx, s.store, attempt.subject); err != nil {
			return "", err
		}
	}
	user, err := s.userWithPassword(ctx, email, password)
	if err != nil {
		return "", err
	}
	for _, attempt := range attempts {
		if err := attempt.rule.Refund(ctx, s.store, attempt.subject); err != nil {
			return "", err
		}
	}
	return s.afterFirstFactor(ctx, user.ID, from)
}

func (s *Service) userWithPassword(ctx context.Context, email, password string) (db.User, error) {
	user, err := s.store.UserByEmail(ctx, email)
	if err != nil && !db.IsNoRows(err) {
		return db.User{}, fmt.Errorf("look up the account: %w", err)
	}
	matches, err := passwordMatches(ctx, password, cmp.Or(user.PasswordHash, decoyHash))
	if err != nil {
		return db.User{}, err
	}
	if !matches {
		return db.User{}, errWrongLogin
	}
	return user, nil
}

// signIn starts a session in the workspace that user joined last. Someone who
// was removed from their only one gets a new one.
func signIn(ctx context.Context, tx *db.Tx, user db.User, from Client) (string, error) {
	workspaces, err := tx.UserWorkspaces(ctx, user.ID)
	if err != nil {
		return "", fmt.Errorf("read the workspaces of user %s: %w", user.ID, err)
	}
	if len(workspaces) > 0 {
		return startSession(ctx, tx, user.ID, workspaces[0].ID, from)
	}
	owner, err := insertWorkspace(ctx, tx, user.ID, user.Email, false)
	if err != nil {
		return "", err
	}
	return startSession(ctx, tx, user.ID, owner.WorkspaceID, from)
}

func startSession(ctx context.Context, tx *db.Tx, user, workspace uuid.UUID, from Client) (string, error) {
	token := secret.NewToken()
	agent := from.UserAgent[:min(len(from.UserAgent), maxUserAgentLength)]
	params := db.InsertSessionParams{
		ID:          db.NewID(),
		TokenHash:   secret.Hash(token),
		UserID:      user,
		WorkspaceID: workspace,
		Now:         tx.Now,
		UserAgent:   strings.ToValidUTF8(strings.ReplaceAll(agent, "\x00", ""), ""),
		Address:     from.Address.String(),
	}
	if err := tx.InsertSession(ctx, params); err != nil {
		return "", fmt.Errorf("insert a session of user %s: %w", user, err)
	}
	return token, nil
}

// Session finds the session with this token.
func (s *Service) Session(ctx context.Context, token string) (Session, error) {
	now := s.store.Now()
	row, err := s.store.SessionByToken(ctx, secret.Hash(token), now.Add(-SessionIdleLimit))
	if err != nil {
		return Session{}, orElse(err, "look up the session", fault.Unauthorized("sign in to continue"))
	}
	if now.Sub(row.LastSeenAt) > touchEvery {
		if err := s.store.TouchSession(ctx, row.ID, now); err != nil {
			return Session{}, fmt.Errorf("record the use of session %s: %w", row.ID, err)
		}
	}
	who := actorIn(row.Workspace, actor.Role(row.Role), row.User.Email)
	who.UserID = row.User.ID
	return Session{
		ID:           row.ID,
		Actor:        who,
		Email:        row.User.Email,
		Verified:     row.User.VerifiedAt != nil,
		Workspace:    row.Workspace.Name,
		StartedAt:    row.CreatedAt,
		HasPassword:  row.User.PasswordHash != "",
		SuspendedFor: row.Workspace.SuspendedFor,
	}, nil
}

func actorIn(workspace db.Workspace, role actor.Role, name string) actor.Actor {
	return actor.Actor{
		WorkspaceID: workspace.ID,
		Name:        name,
		Role:        role,
		Operator:    workspace.Operator,
		Suspended:   workspace.SuspendedAt != nil,
	}
}

// Devices lists a person's sessions, the most recently used first.
func (s *Service) Devices(ctx context.Context, who actor.Actor) ([]Device, error) {
	devices, err := s.store.ListSessions(ctx, who.UserID, s.store.Now().Add(-SessionIdleLimit))
	if err != nil {
		return nil, fmt.Errorf("read the sessions of user %s: %w", who.UserID, err)
	}
	return devices, nil
}

// Logout ends one of a person's sessions.
func (s *Service) Logout(ctx context.Context, who actor.Actor, session uuid.UUID) error {
	rows, err := s.store.DeleteSession(ctx, who.UserID, session)
	if err != nil {
		return fmt.Errorf("delete session %s: %w", session, err)
	}
	if rows == 0 {
		return fault.NotFound("session")
	}
	return nil
}

// LogoutOthers ends all of a person's sessions but this one.
func (s *Service) LogoutOthers(ctx context.Context, session Session) error {
	if err := s.store.DeleteOtherSessions(ctx, session.Actor.UserID, session.ID); err != nil {
		return fmt.Errorf("delete the user's other sessions: %w", err)
	}
	return nil
}

// ChangePassword also ends the person's other sessions and reset links.
func (s *Service) ChangePassword(ctx context.Context, session Session, current, next string) error {
	if err := checkPassword("password", next); err != nil {
		return err
	}
	if err := s.confirm(ctx, session, "current_password", current); err != nil {
		return err
	}
	hash, err := hashPassword(ctx, next)
	if err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error { return replacePassword(ctx, tx, session.Actor.UserID, hash, session.ID) })
}

func replacePassword(ctx context.Context, tx *db.Tx, user uuid.UUID, hash string, keepSession uuid.UUID) error {
	if err := tx.SetPassword(ctx, user, hash); err != nil {
		return fmt.Errorf("set the password of user %s: %w", user, err)
	}
	if err := tx.DeleteAccountTokens(ctx, &user, purposeReset); err != nil {
		return fmt.Errorf("delete the reset tokens of user %s: %w", user, err)
	}
	if err := tx.DeleteOtherSessions(ctx, user, keepSession); err != nil {
		return fmt.Errorf("delete the user's other sessions: %w", err)
	}
	return nil
}
