package probe

import (
	"net/url"
	"slices"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

func checkHTTP(r *run) error {
	h := r.Settings.HTTP
	target, err := url.Parse(r.Settings.Target)
	if err != nil {
		return checkerr.Failf("The target is not a valid URL")
	}
	b := httpClient{run: r, home: target, tls: h.TLS, proxy: h.Proxy, version: h.Version, keepAlive: h.KeepAlive}
	req := call{
		method:    h.Method,
		url:       target,
		headers:   h.Headers,
		body:      h.Body,
		redirects: *h.MaxRedirects,
		accepted:  h.AcceptedStatus,
		maxBody:   h.MaxBodyKB << 10,
	}
	switch {
	case h.OAuth2 != nil:
		return b.checkWithToken(req, h.OAuth2)
	case h.BearerToken != "":
		req.authorization = "Bearer " + h.BearerToken
	default:
		req.authorization = r.basicAuth(h.Username, h.Password)
	}
	return b.check(req, r.Settings.Assertions, nil)
}

// check makes a call and judges its reply. If use is set, it gets the whole of a good reply.
func (b *httpClient) check(c call, assertions []checkspec.Assertion, use func(*responseData) error) error {
	resp, err := b.open(c)
	if err != nil {
		return err
	}
	defer resp.close()
	b.result.StatusCode = resp.StatusCode
	got := &responseData{header: resp.Header}
	switch {
	case !c.accepted.Contains(resp.StatusCode):
		resp.sample(got)
		err = checkerr.Failf("Status %s, expected %s", checkspec.StatusText(resp.StatusCode), strings.Join(c.accepted, ", "))
	case use != nil:
		err = resp.read(got, c.maxBody, nil)
	case slices.ContainsFunc(assertions, checkspec.Assertion.ReadsBody):
		err = resp.read(got, c.maxBody, assertions)
	case b.assert(assertions, got) != nil:
		resp.sample(got)
	default:
		err = resp.drain(c.maxBody)
	}
	if err == nil {
		err = b.assert(assertions, got)
	}
	if err == nil && use != nil {
		err = use(got)
	}
	if err != nil {
		b.result.Evidence = resp.evidence(got.body)
	}
	return err
}
