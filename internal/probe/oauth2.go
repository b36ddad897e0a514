package probe

import (
	"encoding/json"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"stillup/internal/lib/fault"
	"stillup/internal/netguard"
)

const (
	defaultTokenLife = 5 * time.Minute
	maxTokenLife     = 24 * time.Hour
)

// OAuth2 is a login by the client credentials grant (RFC 6749, section 4.4).
type OAuth2 struct {
	TokenURL     string `json:"token_url,omitempty" label:"Token URL" doc:"Where to ask for a token." placeholder:"https://login.example.com/oauth/token"`
	ClientID     string `json:"client_id,omitempty" label:"Client ID" doc:"The client's identifier."`
	ClientSecret string `json:"client_secret,omitempty" label:"Client secret" doc:"The client's password." secret:"true"`
	Scope        string `json:"scope,omitempty" label:"Scope" doc:"Scopes to ask for, separated by spaces."`
	Audience     string `json:"audience,omitempty" label:"Audience" doc:"The API that the token is for, where the provider asks for it."`
	SendInBody   bool   `json:"send_in_body,omitempty" label:"Send credentials in the body" doc:"For providers that do not take basic authentication."`
}

type tokenKey struct {
	login   OAuth2
	monitor uuid.UUID
	reach   netguard.Reach
}

type accessToken struct {
	value   string
	renewAt time.Time
}

func normalizeOAuth2(bad *fault.Fields, config **OAuth2) {
	o := orZero(*config)
	line(bad, "http.oauth2.token_url", &o.TokenURL, maxTargetBytes)
	line(bad, "http.oauth2.client_id", &o.ClientID, maxLineBytes)
	line(bad, "http.oauth2.client_secret", &o.ClientSecret, maxTokenBytes)
	line(bad, "http.oauth2.audience", &o.Audience, maxLineBytes)
	o.Scope = strings.Join(strings.Fields(o.Scope), " ")
	line(bad, "http.oauth2.scope", &o.Scope, maxTargetBytes)
	if isEmpty(reflect.ValueOf(o)) {
		*config = nil
		return
	}
	if u, err := parseURL(o.TokenURL, "https", "http"); err != nil {
		bad.Add("http.oauth2.token_url", "%s", err)
	} else {
		takeLogin(u, &o.ClientID, &o.ClientSecret)
		o.TokenURL = u.String()
	}
	if o.ClientID == "" {
		bad.Add("http.oauth2.client_id", "is required")
	}
}

// checkWithToken reuses the monitor's token, and renews one that the server no longer takes.
func (b *browser) checkWithToken(c call, o *OAuth2) error {
	check := func(token accessToken) error {
		b.learned = append(b.learned, token.value)
		c.authorization = "Bearer " + token.value
		return b.check(c, b.Settings.Assertions, nil)
	}
	key := tokenKey{*o, b.Key, b.Reach}
	if token, ok := b.prober.tokens.get(key); ok && b.prober.now().Before(token.renewAt) {
		if err := check(token); err == nil || b.result.StatusCode != http.StatusUnauthorized {
			return err
		}
		b.result.StatusCode = 0
		b.result.Evidence = ""
	}
	token, err := b.fetchToken(o)
	if err != nil {
		return b.during("Getting the OAuth2 token", err)
	}
	if b.Key != uuid.Nil {
		b.prober.tokens.put(key, token)
	}
	return check(token)
}

func (b *browser) fetchToken(o *OAuth2) (token accessToken, err error) {
	c := call{
		method:   http.MethodPost,
		accepted: statuses{"200-299"},
		maxBody:  maxTextBytes,
		headers: map[string]string{
			"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded",
		},
	}
	c.url, err = url.Parse(o.TokenURL)
	if err != nil {
		return token, failf("The token URL is not valid")
	}
	form := url.Values{"grant_type": {"client_credentials"}}
	for name, value := range map[string]string{"scope": o.Scope, "audience": o.Audience} {
		if value != "" {
			form.Set(name, value)
		}
	}
	if o.SendInBody {
		form.Set("client_id", o.ClientID)
		form.Set("client_secret", o.ClientSecret)
	} else {
		c.authorization = b.basicAuth(url.QueryEscape(o.ClientID), url.QueryEscape(o.ClientSecret))
	}
	c.body = form.Encode()
	provider := browser{run: b.run, home: b.home, tls: b.tls, proxy: b.proxy}
	err = provider.check(c, nil, func(got *reply) error {
		b.learned = appendNamedSecrets(b.learned, string(got.body))
		token, err = parseToken(got.body, b.prober.now())
		return err
	})
	if err == nil {
		b.result.StatusCode = 0
	}
	return token, err
}

func parseToken(body []byte, now time.Time) (accessToken, error) {
	var granted struct {
		AccessToken string      `json:"access_token"`
		ExpiresIn   json.Number `json:"expires_in"`
	}
	if json.Unmarshal(body, &granted) != nil || granted.AccessToken == "" || !httpguts.ValidHeaderFieldValue(granted.AccessToken) {
		return accessToken{}, failf("The reply holds no access token")
	}
	life := defaultTokenLife
	if seconds, err := granted.ExpiresIn.Float64(); err == nil && seconds > 0 {
		life = time.Duration(min(seconds, maxTokenLife.Seconds()) * float64(time.Second))
	}
	return accessToken{granted.AccessToken, now.Add(life * 9 / 10)}, nil
}
