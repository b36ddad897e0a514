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
	// home is the monitored URL: its host's certificate is reported and gets the client certificate.
	home      *url.URL
	tls       *checkspec.TLSConfig
	proxy     string
	version   string
	keepAlive bool
	jar       *cookiejar.Jar
}

// call is one request with its rules for redirects.
type call struct {
	method        string
	url           *url.URL
	headers       map[string]string
	authorization string
	body          string
	redirects     int
	accepted      checkspec.AcceptedStatuses
	maxBody       int
}

// open follows redirects and returns the last reply with its body unread.
func (b *httpClient) open(c call) (*response, error) {
	first := c.url
	for hop := 0; ; hop++ {
		resp, err := b.roundTrip(&c, mayHaveCredentials(first, c.url))
		if err != nil {
			if hop > 0 {
				err = b.during("After a redirect to "+c.url.Scheme+"://"+c.url.Host, err)
			}
			return nil, err
		}
		b.keepCookies(resp)
		location := resp.Header.Get("Location")
		if !isRedirect(resp.StatusCode) || location == "" || c.redirects == 0 || c.accepted.ExpectsRedirect(resp.StatusCode) {
			return resp, nil
		}
		if hop == c.redirects {
			err = checkerr.Failf("Too many redirects: stopped after %d", hop)
		} else {
			err = c.redirect(resp.StatusCode, location)
		}
		if err != nil {
			b.result.StatusCode = resp.StatusCode
			b.result.Evidence = resp.evidence(nil)
			resp.close()
			return nil, err
		}
		resp.close()
	}
}

func isRedirect(code int) bool { return code >= 301 && code <= 303 || code == 307 || code == 308 }

func (c *call) redirect(code int, location string) error {
	next, err := follow(c.url, location)
	if err != nil {
		return checkerr.Failf("The server redirected to an address that is not a valid HTTP URL")
	}
	c.url = next
	if code == http.StatusSeeOther && c.method != http.MethodHead || code < http.StatusSeeOther && c.method == http.MethodPost {
		c.method = http.MethodGet
		c.body = ""
	}
	return nil
}

// follow resolves a reference, such as a Location header, to an HTTP URL.
func follow(base *url.URL, reference string) (*url.URL, error) {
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

// mayHaveCredentials holds for the same origin, and for its upgrade to HTTPS on the usual ports.
func mayHaveCredentials(from, to *url.URL) bool {
	return from.Host == to.Host && (from.Scheme == to.Scheme || to.Scheme == "https" && to.Port() == "")
}

func (b *httpClient) newRequest(c *call, trusted bool) *http.Request {
	header := http.Header{"User-Agent": userAgent, "Accept": acceptAnything, "Accept-Encoding": acceptEncoding}
	req := &http.Request{Method: c.method, URL: c.url, Host: c.url.Host, Header: header, Close: !b.keepAlive}
	if c.body != "" {
		req.Body = io.NopCloser(strings.NewReader(c.body))
		req.ContentLength = int64(len(c.body))
		header.Set("Content-Type", guessContentType(c.body))
	}
	for name, value := range c.headers {
		switch {
		case !trusted && (name == "Host" || fields.IsCredential(name)):
		case name == "Host":
			req.Host = value
		default:
			header[name] = []string{value}
		}
	}
	if trusted && c.authorization != "" {
		header["Authorization"] = []string{c.authorization}
	}
	if b.jar != nil {
		for _, cookie := range b.jar.Cookies(cookieURL(req)) {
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

// cookieURL names the site as the server knows it, which a Host header changes.
func cookieURL(req *http.Request) *url.URL {
	return &url.URL{Scheme: req.URL.Scheme, Host: req.Host, Path: req.URL.Path}
}

func (b *httpClient) keepCookies(resp *response) {
	if len(resp.Header["Set-Cookie"]) == 0 {
		return
	}
	cookies := resp.Cookies()
	cookies = cookies[:min(len(cookies), checkspec.MaxListItems)]
	for _, cookie := range cookies {
		if len(cookie.Value) >= shortSecretBytes {
			b.learned = append(b.learned, cookie.Value)
		}
	}
	if b.jar == nil {
		b.jar, _ = cookiejar.New(&cookiejar.Options{PublicSuffixList: publicsuffix.List}) // never fails
	}
	b.jar.SetCookies(cookieURL(resp.Request), cookies)
}

// basicAuth is the value of an Authorization header, or "" without a login.
func (r *run) basicAuth(username, password string) string {
	if username == "" && password == "" {
		return ""
	}
	encoded := base64.StdEncoding.EncodeToString([]byte(username + ":" + password))
	r.learned = append(r.learned, encoded)
	return "Basic " + encoded
}
