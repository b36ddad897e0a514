package importer

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"

	"stillup/internal/domain/checkspec"
)

// plainPath is the part of JSONata that is also a JSON path.
var plainPath = regexp.MustCompile(`^(\$|(\$\.?)?(\w+|\[\d+\])(\.\w+|\[\d+\])*)$`)

func (k *kuma) http(item *Item, row record) {
	spec := item.Monitor
	options := k.request(item, row)
	spec.Type = "http"
	spec.Target = row["url"]
	spec.HTTP = options
	options.Method = row["method"]
	options.Body = row["body"]
	if row["maxredirects"] != "" {
		options.MaxRedirects = new(row.int("maxredirects"))
	}
	codes := append(row.list("acceptedstatuscodes"), row.list("acceptedstatuscodesjson")...)
	options.AcceptedStatus = listedStatus(row["maxredirects"] != "0", codes)
	if options.Body != "" {
		contentType := map[string]string{"xml": "text/xml; charset=utf-8", "form": "application/x-www-form-urlencoded"}[row["httpbodyencoding"]]
		defaultContentType(options, cmp.Or(contentType, "application/json"))
	}
	proxy := k.proxies[row["proxyid"]]
	if proxy != nil && !proxy.off("active") {
		through := url.URL{Scheme: proxy["protocol"], Host: hostPort(proxy["host"], proxy["port"])}
		if proxy.on("auth") {
			through.User = url.UserPassword(proxy["username"], proxy["password"])
		}
		options.Proxy = through.String()
	} else if proxy == nil && row["proxyid"] != "" {
		item.pause("Its proxy is not in the file.")
	}
	path := strings.TrimSpace(cmp.Or(row["jsonpath"], "$"))
	switch row["type"] {
	case "keyword":
		spec.Assertions = []checkspec.Assertion{keyword(row["keyword"], row.on("invertkeyword"))}
	case "json-query":
		operator := cmp.Or(row["jsonpathoperator"], "==")
		assertion, ok := comparison(checkspec.SourceJSON, strings.Replace(path, "$[", "[", 1), operator, row["expectedvalue"])
		if ok && plainPath.MatchString(path) {
			spec.Assertions = []checkspec.Assertion{assertion}
		} else {
			item.note("Its JSONata query %s is not carried over, so only the status is checked.", path)
		}
	}
}

func defaultContentType(options *checkspec.HTTP, value string) {
	for name := range options.Headers {
		if strings.EqualFold(name, "Content-Type") {
			return
		}
	}
	if options.Headers == nil {
		options.Headers = map[string]string{}
	}
	options.Headers["Content-Type"] = value
}

// request is the headers and the login. Kuma keeps the fields of methods that are no longer chosen.
func (k *kuma) request(item *Item, row record) *checkspec.HTTP {
	options := &checkspec.HTTP{Headers: row.headers(item, "headers"), TLS: &checkspec.TLSConfig{SkipVerify: row.on("ignoretls")}}
	switch row["authmethod"] {
	case "basic":
		options.Username = row["basicauthuser"]
		options.Password = row["basicauthpass"]
	case "bearer":
		options.BearerToken = row["bearertoken"]
	case "mtls":
		options.TLS.CA = row["tlsca"]
		options.TLS.ClientCert = row["tlscert"]
		options.TLS.ClientKey = row["tlskey"]
	case "oauth2-cc":
		options.OAuth2 = &checkspec.OAuth2{
			TokenURL:     row["oauthtokenurl"],
			ClientID:     row["oauthclientid"],
			ClientSecret: row["oauthclientsecret"],
			Scope:        row["oauthscopes"],
			Audience:     row["oauthaudience"],
			SendInBody:   row["oauthauthmethod"] == "client_secret_post",
		}
	case "ntlm":
		item.pause("Stillup cannot sign in with NTLM.")
	}
	if row.on("cachebust") {
		item.note("No random parameter is added to its URL to bypass caches.")
	}
	return options
}
