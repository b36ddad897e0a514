package checkspec

import (
	"reflect"
	"strings"

	"stillup/internal/lib/fault"
)

// OAuth2 is a login by the client credentials grant (RFC 6749, section 4.4).
type OAuth2 struct {
	TokenURL     string `json:"token_url,omitempty" label:"Token URL" doc:"The provider's token endpoint." placeholder:"https://login.example.com/oauth/token"`
	ClientID     string `json:"client_id,omitempty" label:"Client ID" doc:"The client ID that the provider issued."`
	ClientSecret string `json:"client_secret,omitempty" label:"Client secret" doc:"The client secret that the provider issued." secret:"true"`
	Scope        string `json:"scope,omitempty" label:"Scope" doc:"The scopes to request, separated by spaces."`
	Audience     string `json:"audience,omitempty" label:"Audience" doc:"The API that the token is for. Only some providers require it."`
	SendInBody   bool   `json:"send_in_body,omitempty" label:"Send credentials in the body" doc:"Turn this on if the provider does not accept basic authentication."`
}

func normalizeOAuth2(bad *fault.Fields, config **OAuth2) {
	options := orZero(*config)
	normalizeLine(bad, "http.oauth2.token_url", &options.TokenURL, maxTargetBytes)
	normalizeLine(bad, "http.oauth2.client_id", &options.ClientID, maxLineBytes)
	normalizeLine(bad, "http.oauth2.client_secret", &options.ClientSecret, MaxTokenBytes)
	normalizeLine(bad, "http.oauth2.audience", &options.Audience, maxLineBytes)
	options.Scope = strings.Join(strings.Fields(options.Scope), " ")
	normalizeLine(bad, "http.oauth2.scope", &options.Scope, maxTargetBytes)
	if isEmpty(reflect.ValueOf(options)) {
		*config = nil
		return
	}
	if u, err := ParseURL(options.TokenURL, "https", "http"); err != nil {
		bad.Add("http.oauth2.token_url", "%s", err)
	} else {
		extractLogin(u, &options.ClientID, &options.ClientSecret)
		options.TokenURL = u.String()
	}
	if options.ClientID == "" {
		bad.Add("http.oauth2.client_id", "is required")
	}
}
