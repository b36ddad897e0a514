package probe

import (
	"bytes"
	"cmp"
	"context"
	"net/http"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe/checkerr"
)

// FetchRequest is a GET that follows up to five redirects.
type FetchRequest struct {
	// URL may hold a user name and password for basic authentication.
	URL     string
	Headers map[string]string
	Reach   netguard.Reach
	// MaxBytes caps the decoded body. The default is 2 MB.
	MaxBytes int
	// TimeoutSeconds is DefaultTimeoutSeconds unless set.
	TimeoutSeconds int
}

// FetchError says why a page could not be fetched. Its message is safe to show to users.
type FetchError struct {
	Cause string
	// Inconclusive marks a problem at the checking location rather than at the target.
	Inconclusive bool
}

func (e *FetchError) Error() string { return e.Cause }

// Fetch gets a page the way an http check does. Its error is a *FetchError.
func (p *Prober) Fetch(ctx context.Context, req FetchRequest) (checkspec.Page, error) {
	settings := &checkspec.Settings{
		Type:           "http",
		Target:         req.URL,
		TimeoutSeconds: req.TimeoutSeconds,
		Options:        checkspec.Options{HTTP: &checkspec.HTTP{Headers: req.Headers}},
	}
	if err := settings.Normalize(); err != nil {
		return checkspec.Page{}, &FetchError{Cause: err.Error()}
	}
	r, cancel := p.start(ctx, Request{Settings: settings, Reach: req.Reach})
	defer cancel()
	page, err := r.get(settings.Target, httpRequest{
		headers:       settings.HTTP.Headers,
		authorization: r.basicAuth(settings.HTTP.Username, settings.HTTP.Password),
		maxBody:       cmp.Or(max(req.MaxBytes, 0), checkspec.DefaultBodyKB<<10),
	})
	if err != nil {
		r.finish(ctx, err)
		return checkspec.Page{}, &FetchError{Cause: r.result.Error, Inconclusive: r.result.Inconclusive}
	}
	return page, nil
}

func (r *run) get(address string, request httpRequest) (page checkspec.Page, err error) {
	request.url, err = checkspec.ParseURL(address, "https", "http")
	if err != nil {
		return page, checkerr.Failf("The URL %s", err)
	}
	request.method = http.MethodGet
	request.redirects = checkspec.DefaultRedirects
	resp, err := (&httpClient{run: r}).open(request)
	if err != nil {
		return page, err
	}
	defer resp.close()
	var got responseData
	if err := resp.read(&got, request.maxBody, nil); err != nil {
		return page, err
	}
	return checkspec.Page{StatusCode: resp.StatusCode, Header: resp.Header, Body: bytes.Clone(got.body), Truncated: got.truncated}, nil
}
