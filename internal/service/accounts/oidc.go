package accounts

import (
	"cmp"
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/google/uuid"
	"golang.org/x/oauth2"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/limits"
)

// OIDCCallbackPath is where the provider sends people back to.
const OIDCCallbackPath = "/login/oidc/callback"

const (
	oidcStepLife = 15 * time.Minute
	maxSubject   = 255
)

var (
	oidcByNetwork = limits.Rule{Name: "oidc", What: "sign-ins from your network", Max: 600, Window: 15 * time.Minute}
	// The operator names the provider, so it may be on a private network.
	oidcClient = &http.Client{Timeout: 10 * time.Second}
)

// Provider is the OpenID Connect provider that the operator set up.
type Provider struct{ Issuer, ClientID, ClientSecret, Name string }

// OIDCRequest is what someone was about to do when they left for the provider.
type OIDCRequest struct{ Next, Invitation, SetupToken string }

type oidcStep struct {
	State, Nonce, Verifier string
	Errand                 OIDCRequest
}

// ProviderName is empty when there is no provider.
func (s *Service) ProviderName() string {
	if s.options.Provider.Issuer == "" {
		return ""
	}
	return cmp.Or(s.options.Provider.Name, "single sign-on")
}

// discover waits for the first sign-in, so that Stillup starts while the provider is away.
func (s *Service) discover(ctx context.Context, from Client) (*oidc.Provider, *oauth2.Config, error) {
	settings := s.options.Provider
	if settings.Issuer == "" {
		return nil, nil, fault.NotFound("sign-in provider")
	}
	if err := oidcByNetwork.Take(ctx, s.store, limits.Network(from.Address)); err != nil {
		return nil, nil, err
	}
	provider := s.provider.Load()
	if provider == nil {
		var err error
		provider, err = oidc.NewProvider(oidc.ClientContext(ctx, oidcClient), settings.Issuer)
		if err != nil {
			return nil, nil, providerFailed(ctx, err)
		}
		s.provider.Store(provider)
	}
	return provider, &oauth2.Config{
		ClientID:     settings.ClientID,
		ClientSecret: settings.ClientSecret,
		Endpoint:     provider.Endpoint(),
		RedirectURL:  s.options.URL + OIDCCallbackPath,
		Scopes:       []string{oidc.ScopeOpenID, "email"},
	}, nil
}

func providerFailed(ctx context.Context, cause error) error {
	// The body of a refusal can repeat the client's secret.
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](cause); ok {
		cause = errors.New("the token endpoint answered " + refusal.Response.Status + " " + refusal.ErrorCode)
	}
	slog.WarnContext(ctx, "sign-in through the OpenID Connect provider failed", "error", cause)
	return fault.Unavailable("signing in through the provider did not work; the cause is in Stillup's log")
}

// BeginOIDC returns where to send the browser, and a step for it to keep until it is back.
func (s *Service) BeginOIDC(ctx context.Context, errand OIDCRequest, from Client) (url, step string, err error) {
	_, config, err := s.discover(ctx, from)
	if err != nil {
		return "", "", err
	}
	o := oidcStep{State: secret.NewToken(), Nonce: secret.NewToken(), Verifier: oauth2.GenerateVerifier(), Errand: errand}
	step, err = s.seal(ticket{Purpose: "oidc", OIDC: &o}, oidcStepLife)
	return config.AuthCodeURL(o.State, oidc.Nonce(o.Nonce), oauth2.S256ChallengeOption(o.Verifier)), step, err
}

// Identity is a person for whom the provider has vouched.
type Identity struct {
	OIDCRequest
	subject, email string
	verified       bool
}

// FinishOIDC checks what the browser brought back from the provider.
func (s *Service) FinishOIDC(ctx context.Context, step, state, code string, from Client) (Identity, error) {
	provider, config, err := s.discover(ctx, from)
	if err != nil {
		return Identity{}, err
	}
	t, err := s.unseal("oidc", step)
	if err != nil || subtle.ConstantTimeCompare([]byte(state), []byte(t.OIDC.State)) != 1 {
		return Identity{}, fault.Unauthorized("this sign-in took too long or began in another browser; start again")
	}
	if code == "" {
		return Identity{}, fault.Unauthorized("the provider did not sign you in")
	}
	identity, err := exchange(oidc.ClientContext(ctx, oidcClient), provider, config, t.OIDC, code)
	if err != nil {
		return identity, providerFailed(ctx, err)
	}
	return identity, nil
}

func exchange(ctx context.Context, provider *oidc.Provider, config *oauth2.Config, step *oidcStep, code string) (Identity, error) {
	tokens, err := config.Exchange(ctx, code, oauth2.VerifierOption(step.Verifier))
	if err != nil {
		return Identity{}, err
	}
	raw, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: config.ClientID}).Verify(ctx, raw)
	if err != nil {
		return Identity{}, err
	}
	if token.Nonce != step.Nonce || token.Subject == "" || len(token.Subject) > maxSubject || !printable(token.Subject) {
		return Identity{}, errors.New("the ID token has the wrong nonce, or no usable subject")
	}
	var claims struct {
		Email    string          `json:"email"`
		Verified json.RawMessage `json:"email_verified"` // some providers send a string
	}
	if err := token.Claims(&claims); err != nil {
		return Identity{}, err
	}
	identity := Identity{
		OIDCRequest: step.Errand,
		subject:     token.Subject,
		email:       claims.Email,
		verified:    strings.Trim(string(claims.Verified), `"`) == "true",
	}
	// A provider may keep both claims for its UserInfo endpoint.
	if (claims.Email == "" || claims.Verified == nil) && provider.UserInfoEndpoint() != "" {
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
		if err != nil {
			return Identity{}, err
		}
		if info.Subject == token.Subject {
			identity.email = info.Email
			identity.verified = info.EmailVerified
		}
	}
	return identity, nil
}

func (i Identity) address() (string, error) {
	email, err := email.ParseAddress("email", i.email)
	if err != nil || !i.verified {
		return "", fault.Forbidden("the provider has not verified your mail address")
	}
	return email, nil
}

// SignInAs returns the token of a new session. A new identity joins the account
// with its address only if both sides have verified that address.
func (s *Service) SignInAs(ctx context.Context, identity Identity, from Client) (string, error) {
	known, err := s.store.IdentityUser(ctx, s.options.Provider.Issuer, identity.subject)
	if err == nil {
		return s.firstStepDone(ctx, known, from)
	} else if !db.IsNoRows(err) {
		return "", err
	}
	email, err := identity.address()
	if err != nil {
		return "", err
	}
	user, err := s.store.UserByEmail(ctx, email)
	switch {
	case db.IsNoRows(err):
		return s.signUpAs(ctx, identity, email, from)
	case err != nil:
		return "", err
	case user.VerifiedAt == nil:
		return "", fault.Forbidden("there is an account for %s whose address is not confirmed; sign in with its password, then connect the provider under Settings", email)
	}
	if err := s.store.InTx(ctx, func(tx *db.Tx) error { return s.link(ctx, tx, identity, user.ID) }); err != nil {
		return "", err
	}
	return s.firstStepDone(ctx, user.ID, from)
}

func (s *Service) signUpAs(ctx context.Context, identity Identity, email string, from Client) (token string, err error) {
	if err := signUpsByNetwork.Take(ctx, s.store, limits.Network(from.Address)); err != nil {
		return "", err
	}
	user := db.InsertUserParams{ID: db.NewID(), Email: email}
	var who actor.Actor
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		who, err = s.admit(ctx, tx, user, SignUp{Invitation: identity.Invitation, SetupToken: identity.SetupToken}, from)
		if err != nil {
			return err
		}
		if err := s.link(ctx, tx, identity, user.ID); err != nil {
			return err
		}
		token, err = startSession(ctx, tx, user.ID, who.WorkspaceID, from)
		return err
	})
	if err == nil && identity.Invitation == "" {
		s.welcome(ctx, who, email)
	}
	return token, err
}

func (s *Service) link(ctx context.Context, tx *db.Tx, identity Identity, user uuid.UUID) error {
	issuer := s.options.Provider.Issuer
	if _, err := tx.InsertIdentity(ctx, db.InsertIdentityParams{
		Issuer:    issuer,
		Subject:   identity.subject,
		UserID:    user,
		CreatedAt: tx.Now,
	}); err != nil {
		return fmt.Errorf("insert identity: %w", err)
	}
	// A provider can give a leaver's address to someone new, who must not inherit the account.
	holder, err := tx.IdentityUser(ctx, issuer, identity.subject)
	if err != nil || holder != user {
		return cmp.Or(orElse(err, nil), fault.Forbidden("this address is connected to someone else at the provider"))
	}
	return tx.VerifyUser(ctx, tx.Now, user)
}

// Connect lets a signed-in person use the provider from now on.
func (s *Service) Connect(ctx context.Context, session Session, identity Identity) error {
	email, err := identity.address()
	if err != nil {
		return err
	}
	if email != session.Email {
		return fault.Conflict("the provider knows you as %s, but this account is %s", email, session.Email)
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.link(ctx, tx, identity, session.Actor.UserID) })
}

// Disconnect forgets who the person is at the provider.
func (s *Service) Disconnect(ctx context.Context, session Session) error {
	methods, err := s.Methods(ctx, session)
	if err == nil && !methods.Password {
		err = fault.Conflict("set a password first, or you could not sign in")
	}
	if err != nil {
		return err
	}
	return s.store.DeleteIdentities(ctx, session.Actor.UserID)
}
