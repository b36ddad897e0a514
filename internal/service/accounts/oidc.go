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
	"golang.org/x/oauth2"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/limits"
)

// OIDCCallbackPath is where the provider sends people back to.
const OIDCCallbackPath = "/login/oidc/callback"

const (
	oidcStepLifetime = 15 * time.Minute
	maxSubject       = 255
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
	Request                OIDCRequest `json:"Errand"`
}

// ProviderName is empty when there is no provider.
func (s *Service) ProviderName() string {
	if s.options.Provider.Issuer == "" {
		return ""
	}
	return cmp.Or(s.options.Provider.Name, "single sign-on")
}

// discover runs at the first sign-in, so that Stillup can start while the provider is unavailable.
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
	// The body of an error response can repeat the client's secret.
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](cause); ok {
		cause = errors.New("the token endpoint responded with " + refusal.Response.Status + " " + refusal.ErrorCode)
	}
	slog.WarnContext(ctx, "failed to sign in through the OpenID Connect provider", "error", cause)
	return fault.Unavailable("signing in through the provider did not work; the cause is in Stillup's log")
}

// BeginOIDC returns where to send the browser, and a step for it to keep until it is back.
func (s *Service) BeginOIDC(ctx context.Context, request OIDCRequest, from Client) (url, step string, err error) {
	_, config, err := s.discover(ctx, from)
	if err != nil {
		return "", "", err
	}
	pending := oidcStep{State: secret.NewToken(), Nonce: secret.NewToken(), Verifier: oauth2.GenerateVerifier(), Request: request}
	step, err = s.seal(ticket{Purpose: "oidc", OIDC: &pending}, oidcStepLifetime)
	if err != nil {
		return "", "", err
	}
	return config.AuthCodeURL(pending.State, oidc.Nonce(pending.Nonce), oauth2.S256ChallengeOption(pending.Verifier)), step, nil
}

// Identity is a person whom the provider has authenticated.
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
	started, valid := s.unseal("oidc", step)
	if !valid || subtle.ConstantTimeCompare([]byte(state), []byte(started.OIDC.State)) != 1 {
		return Identity{}, fault.Unauthorized("this sign-in took too long or began in another browser; start again")
	}
	if code == "" {
		return Identity{}, fault.Unauthorized("the provider did not sign you in")
	}
	identity, err := exchange(oidc.ClientContext(ctx, oidcClient), provider, config, started.OIDC, code)
	if err != nil {
		return identity, providerFailed(ctx, err)
	}
	return identity, nil
}

func exchange(ctx context.Context, provider *oidc.Provider, config *oauth2.Config, step *oidcStep, code string) (Identity, error) {
	tokens, err := config.Exchange(ctx, code, oauth2.VerifierOption(step.Verifier))
	if err != nil {
		return Identity{}, fmt.Errorf("exchange the authorization code: %w", err)
	}
	raw, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: config.ClientID}).Verify(ctx, raw)
	if err != nil {
		return Identity{}, err
	}
	usableSubject := token.Subject != "" && len(token.Subject) <= maxSubject && printable(token.Subject)
	if token.Nonce != step.Nonce || !usableSubject {
		return Identity{}, errors.New("the ID token has the wrong nonce, or no usable subject")
	}
	var claims struct {
		Email    string          `json:"email"`
		Verified json.RawMessage `json:"email_verified"` // some providers send a string
	}
	if err := token.Claims(&claims); err != nil {
		return Identity{}, fmt.Errorf("decode the ID token's claims: %w", err)
	}
	identity := Identity{
		OIDCRequest: step.Request,
		subject:     token.Subject,
		email:       claims.Email,
		verified:    strings.Trim(string(claims.Verified), `"`) == "true",
	}
	// A provider may return both claims only from its UserInfo endpoint.
	claimMissing := claims.Email == "" || claims.Verified == nil
	if claimMissing && provider.UserInfoEndpoint() != "" {
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
		if err != nil {
			return Identity{}, fmt.Errorf("read the UserInfo endpoint: %w", err)
		}
		if info.Subject == token.Subject {
			identity.email = info.Email
			identity.verified = info.EmailVerified
		}
	}
	return identity, nil
}
