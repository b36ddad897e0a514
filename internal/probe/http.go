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
	client := httpClient{
		run:          r,
		monitoredURL: target,
		tls:          h.TLS,
		proxy:        h.Proxy,
		version:      h.Version,
		keepAlive:    h.KeepAlive,
	}
	req := httpRequest{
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
		return client.checkWithToken(req, h.OAuth2)
	case h.BearerToken != "":
		req.authorization = "Bearer " + h.BearerToken
	default:
		req.authorization = r.basicAuth(h.Username, h.Password)
	}
	return client.check(req, r.Settings.Assertions, nil)
}

// check sends a request and evaluates its response. If use is set, it receives a successful response in full.
func (client *httpClient) check(request httpRequest, assertions []checkspec.Assertion, use func(*responseData) error) error {
	resp, err := client.open(request)
	if err != nil {
		return err
	}
	defer resp.close()
	client.result.StatusCode = resp.StatusCode
	got := &responseData{header: resp.Header}
	if err := client.evaluate(request, resp, got, assertions, use); err != nil {
		client.result.Evidence = resp.evidence(got.body)
		return err
	}
	return nil
}

// evaluate reads as much of the body into got as the assertions need, and applies them.
func (client *httpClient) evaluate(
	request httpRequest, resp *response, got *responseData, assertions []checkspec.Assertion, use func(*responseData) error,
) error {
	if !request.accepted.Contains(resp.StatusCode) {
		resp.sample(got)
		return checkerr.Failf("Status %s, expected %s", checkspec.StatusText(resp.StatusCode), strings.Join(request.accepted, ", "))
	}
	var err error
	switch {
	case use != nil:
		err = resp.read(got, request.maxBody, nil)
	case slices.ContainsFunc(assertions, checkspec.Assertion.ReadsBody):
		err = resp.read(got, request.maxBody, assertions)
	case client.assert(assertions, got) != nil:
		resp.sample(got) // A header has already failed the check, so the body is only evidence.
	default:
		err = resp.drain(request.maxBody)
	}
	if err != nil {
		return err
	}
	if err := client.assert(assertions, got); err != nil {
		return err
	}
	if use == nil {
		return nil
	}
	return use(got)
}
