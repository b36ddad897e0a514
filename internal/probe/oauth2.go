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
	defaultTokenLifetime = 5 * time.Minute
	maxTokenLifetime     = 24 * time.Hour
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

// checkWithToken reuses the monitor's token, and renews one that the server no longer accepts.
func (client *httpClient) checkWithToken(request httpRequest, options *checkspec.OAuth2) error {
	check := func(token accessToken) error {
		client.runtimeSecrets = append(client.runtimeSecrets, token.value)
		request.authorization = "Bearer " + token.value
		return client.check(request, client.Settings.Assertions, nil)
	}
	key := tokenKey{login: *options, monitor: client.Key, reach: client.Reach}
	if token, ok := client.prober.tokens.Get(key); ok && client.prober.now().Before(token.renewAt) {
		err := check(token)
		rejected := err != nil && client.result.StatusCode == http.StatusUnauthorized
		if !rejected {
			return err
		}
		client.result.StatusCode = 0
		client.result.Evidence = ""
	}
	token, err := client.fetchToken(options)
	if err != nil {
		return client.during("Getting the OAuth2 token", err)
	}
	if client.Key != uuid.Nil {
		client.prober.tokens.Add(key, token)
	}
	return check(token)
}

func (client *httpClient) fetchToken(options *checkspec.OAuth2) (token accessToken, err error) {
	request := httpRequest{
		method:   http.MethodPost,
		accepted: checkspec.AcceptedStatuses{"200-299"},
		maxBody:  checkspec.MaxTextBytes,
		headers: map[string]string{
			"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded",
		},
	}
	request.url, err = url.Parse(options.TokenURL)
	if err != nil {
		return token, checkerr.Failf("The token URL is not valid")
	}
	form := url.Values{"grant_type": {"client_credentials"}}
	for name, value := range map[string]string{"scope": options.Scope, "audience": options.Audience} {
		if value != "" {
			form.Set(name, value)
		}
	}
	if options.SendInBody {
		form.Set("client_id", options.ClientID)
		form.Set("client_secret", options.ClientSecret)
	} else {
		request.authorization = client.basicAuth(url.QueryEscape(options.ClientID), url.QueryEscape(options.ClientSecret))
	}
	request.body = form.Encode()
	provider := httpClient{run: client.run, monitoredURL: client.monitoredURL, tls: client.tls, proxy: client.proxy}
	err = provider.check(request, nil, func(got *responseData) error {
		client.runtimeSecrets = appendNamedSecrets(client.runtimeSecrets, string(got.body))
		token, err = parseToken(got.body, client.prober.now())
		return err
	})
	if err != nil {
		return token, err
	}
	client.result.StatusCode = 0 // The provider's status is not the monitored site's.
	return token, nil
}

func parseToken(body []byte, now time.Time) (accessToken, error) {
	var granted struct {
		AccessToken string      `json:"access_token"`
		ExpiresIn   json.Number `json:"expires_in"`
	}
	errNoToken := checkerr.Failf("The response contains no access token")
	if err := json.Unmarshal(body, &granted); err != nil {
		return accessToken{}, errNoToken
	}
	if granted.AccessToken == "" || !httpguts.ValidHeaderFieldValue(granted.AccessToken) {
		return accessToken{}, errNoToken
	}
	life := defaultTokenLifetime
	if seconds, err := granted.ExpiresIn.Float64(); err == nil && seconds > 0 {
		life = time.Duration(min(seconds, maxTokenLifetime.Seconds()) * float64(time.Second))
	}
	return accessToken{value: granted.AccessToken, renewAt: now.Add(life * 9 / 10)}, nil
}
