package probe

import (
	"encoding/json"
	"net/http"
	"net/url"
	"time"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe/checkerr"
)

const (
	defaultTokenLife = 5 * time.Minute
	maxTokenLife     = 24 * time.Hour
)

type tokenKey struct {
	login   checkspec.OAuth2
	monitor uuid.UUID
	reach   netguard.Reach
}

type accessToken struct {
	value   string
	renewAt time.Time
}

// checkWithToken reuses the monitor's token, and renews one that the server no longer takes.
func (b *httpClient) checkWithToken(c call, o *checkspec.OAuth2) error {
	check := func(token accessToken) error {
		b.learned = append(b.learned, token.value)
		c.authorization = "Bearer " + token.value
		return b.check(c, b.Settings.Assertions, nil)
	}
	key := tokenKey{*o, b.Key, b.Reach}
	if token, ok := b.prober.tokens.Get(key); ok && b.prober.now().Before(token.renewAt) {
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
		b.prober.tokens.Add(key, token)
	}
	return check(token)
}

func (b *httpClient) fetchToken(o *checkspec.OAuth2) (token accessToken, err error) {
	c := call{
		method:   http.MethodPost,
		accepted: checkspec.AcceptedStatuses{"200-299"},
		maxBody:  checkspec.MaxTextBytes,
		headers: map[string]string{
			"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded",
		},
	}
	c.url, err = url.Parse(o.TokenURL)
	if err != nil {
		return token, checkerr.Failf("The token URL is not valid")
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
	provider := httpClient{run: b.run, home: b.home, tls: b.tls, proxy: b.proxy}
	err = provider.check(c, nil, func(got *responseData) error {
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
		return accessToken{}, checkerr.Failf("The reply holds no access token")
	}
	life := defaultTokenLife
	if seconds, err := granted.ExpiresIn.Float64(); err == nil && seconds > 0 {
		life = time.Duration(min(seconds, maxTokenLife.Seconds()) * float64(time.Second))
	}
	return accessToken{granted.AccessToken, now.Add(life * 9 / 10)}, nil
}
