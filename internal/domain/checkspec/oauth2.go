package checkspec

import (
	"reflect"
	"strings"

	"stillup/internal/lib/fault"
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

func normalizeOAuth2(bad *fault.Fields, config **OAuth2) {
	o := orZero(*config)
	normalizeLine(bad, "http.oauth2.token_url", &o.TokenURL, maxTargetBytes)
	normalizeLine(bad, "http.oauth2.client_id", &o.ClientID, maxLineBytes)
	normalizeLine(bad, "http.oauth2.client_secret", &o.ClientSecret, MaxTokenBytes)
	normalizeLine(bad, "http.oauth2.audience", &o.Audience, maxLineBytes)
	o.Scope = strings.Join(strings.Fields(o.Scope), " ")
	normalizeLine(bad, "http.oauth2.scope", &o.Scope, maxTargetBytes)
	if isEmpty(reflect.ValueOf(o)) {
		*config = nil
		return
	}
	if u, err := ParseURL(o.TokenURL, "https", "http"); err != nil {
		bad.Add("http.oauth2.token_url", "%s", err)
	} else {
		extractLogin(u, &o.ClientID, &o.ClientSecret)
		o.TokenURL = u.String()
	}
	if o.ClientID == "" {
		bad.Add("http.oauth2.client_id", "is required")
	}
}
