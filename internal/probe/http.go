package probe

import (
	"net/url"
	"slices"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

func checkHTTP(r *run) error {
	options := r.Settings.HTTP
	target, err := url.Parse(r.Settings.Target)
	if err != nil {
		return checkerr.Failf("The target is not a valid URL")
	}
	client := httpClient{
		run:          r,
		monitoredURL: target,
		tls:          options.TLS,
		proxy:        options.Proxy,
		version:      options.Version,
		keepAlive:    options.KeepAlive,
	}
	req := httpRequest{
		method:    options.Method,
		url:       target,
		headers:   options.Headers,
		body:      options.Body,
		redirects: *options.MaxRedirects,
		accepted:  options.AcceptedStatus,
		maxBody:   options.MaxBodyKB << 10,
	}
	switch {
	case options.OAuth2 != nil:
		return client.checkWithToken(req, options.OAuth2)
	case options.BearerToken != "":
		req.authorization = "Bearer " + options.BearerToken
	default:
		req.authorization = r.basicAuth(options.Username, options.Password)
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
