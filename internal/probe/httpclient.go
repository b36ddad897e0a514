package probe

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"

	"golang.org/x/net/publicsuffix"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fields"
	"stillup/internal/probe/checkerr"
)

var (
	// Requests share these slices and never change them.
	userAgent      = []string{"Mozilla/5.0 (compatible; Stillup/1.0)"}
	acceptAnything = []string{"*/*"}
	acceptEncoding = []string{"gzip, deflate, br, zstd"}

	formBody = regexp.MustCompile(`^[\w.%\[\]-]+=[^\s&]*(&[^\s&]*)*$`)
)

// httpClient makes the HTTP requests of one check, and keeps its cookies.
type httpClient struct {
	*run
	// Only the host of monitoredURL has its certificate reported, and receives the client certificate.
	monitoredURL *url.URL
	tls          *checkspec.TLSConfig
	proxy        string
	version      string
	keepAlive    bool
	jar          *cookiejar.Jar
}

// httpRequest is one request with its rules for redirects.
type httpRequest struct {
	method        string
	url           *url.URL
	headers       map[string]string
	authorization string
	body          string
	redirects     int
	accepted      checkspec.AcceptedStatuses
	maxBody       int
}

// open follows redirects and returns the last response with its body unread.
func (client *httpClient) open(request httpRequest) (*response, error) {
	first := request.url
	for hop := 0; ; hop++ {
		resp, err := client.roundTrip(&request, mayHaveCredentials(first, request.url))
		if err != nil {
			if hop > 0 {
				err = client.during("After a redirect to "+request.url.Scheme+"://"+request.url.Host, err)
			}
			return nil, err
		}
		client.storeCookies(resp)
		location := resp.Header.Get("Location")
		follow := isRedirect(resp.StatusCode) && location != "" && request.redirects > 0
		if !follow || request.accepted.ExpectsRedirect(resp.StatusCode) {
			return resp, nil
		}
		if hop == request.redirects {
			err = checkerr.Failf("Too many redirects: stopped after %d", hop)
		} else {
			err = request.redirect(resp.StatusCode, location)
		}
		if err != nil {
			client.result.StatusCode = resp.StatusCode
			client.result.Evidence = resp.evidence(nil)
			resp.close()
			return nil, err
		}
		resp.close()
	}
}

func isRedirect(code int) bool { return code >= 301 && code <= 303 || code == 307 || code == 308 }

func (request *httpRequest) redirect(code int, location string) error {
	next, err := resolveURL(request.url, location)
	if err != nil {
		return checkerr.Failf("The server redirected to an address that is not a valid HTTP URL")
	}
	request.url = next
	// Browsers change the method in these two cases.
	seeOther := code == http.StatusSeeOther && request.method != http.MethodHead
	movedPost := code < http.StatusSeeOther && request.method == http.MethodPost
	if seeOther || movedPost {
		request.method = http.MethodGet
		request.body = ""
	}
	return nil
}

// resolveURL resolves a reference, such as a Location header, to an HTTP URL.
func resolveURL(base *url.URL, reference string) (*url.URL, error) {
	next, err := base.Parse(reference)
	if err != nil {
		return nil, err
	}
	if next.Scheme != "http" && next.Scheme != "https" {
		return nil, http.ErrSchemeMismatch
	}
	next.User = nil
	return next, checkspec.NormalizeURL(next)
}

// mayHaveCredentials allows the same origin, and its upgrade to HTTPS on the default ports.
func mayHaveCredentials(from, to *url.URL) bool {
	upgraded := to.Scheme == "https" && to.Port() == ""
	return from.Host == to.Host && (from.Scheme == to.Scheme || upgraded)
}

func (client *httpClient) newRequest(request *httpRequest, trusted bool) *http.Request {
	header := http.Header{"User-Agent": userAgent, "Accept": acceptAnything, "Accept-Encoding": acceptEncoding}
	req := &http.Request{Method: request.method, URL: request.url, Host: request.url.Host, Header: header, Close: !client.keepAlive}
	if request.body != "" {
		req.Body = io.NopCloser(strings.NewReader(request.body))
		req.ContentLength = int64(len(request.body))
		header.Set("Content-Type", guessContentType(request.body))
	}
	for name, value := range request.headers {
		switch {
		case !trusted && (name == "Host" || fields.IsCredential(name)):
			// These are not sent to another origin.
		case name == "Host":
			req.Host = value
		default:
			header[name] = []string{value}
		}
	}
	if trusted && request.authorization != "" {
		header["Authorization"] = []string{request.authorization}
	}
	if client.jar != nil {
		for _, cookie := range client.jar.Cookies(cookieURL(req)) {
			req.AddCookie(cookie)
		}
	}
	return req
}

func guessContentType(body string) string {
	switch {
	case json.Valid([]byte(body)):
		return "application/json"
	case formBody.MatchString(body):
		return "application/x-www-form-urlencoded"
	}
	return "text/plain; charset=utf-8"
}

// cookieURL uses the Host header, since that is the name for which the server sets cookies.
func cookieURL(req *http.Request) *url.URL {
	return &url.URL{Scheme: req.URL.Scheme, Host: req.Host, Path: req.URL.Path}
}

func (client *httpClient) storeCookies(resp *response) {
	if len(resp.Header["Set-Cookie"]) == 0 {
		return
	}
	cookies := resp.Cookies()
	cookies = cookies[:min(len(cookies), checkspec.MaxListItems)]
	for _, cookie := range cookies {
		if len(cookie.Value) >= shortSecretBytes {
			client.runtimeSecrets = append(client.runtimeSecrets, cookie.Value)
		}
	}
	if client.jar == nil {
		client.jar, _ = cookiejar.New(&cookiejar.Options{PublicSuffixList: publicsuffix.List}) // It never fails.
	}
	client.jar.SetCookies(cookieURL(resp.Request), cookies)
}

// basicAuth is the value of an Authorization header, or "" without a login.
func (r *run) basicAuth(username, password string) string {
	if username == "" && password == "" {
		return ""
	}
	encoded := base64.StdEncoding.EncodeToString([]byte(username + ":" + password))
	r.runtimeSecrets = append(r.runtimeSecrets, encoded)
	return "Basic " + encoded
}
