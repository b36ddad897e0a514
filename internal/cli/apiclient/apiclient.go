// Package apiclient is how the command line talks to a running instance.
package apiclient

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"stillup/internal/lib/text"
)

const (
	defaultURL       = "http://localhost:8080"
	maxResponseBytes = 256 << 20
	timeout          = 5 * time.Minute
)

// ErrNotStillup is for a successful response whose body is not what the API sends.
var ErrNotStillup = errors.New("the response did not come from Stillup; check STILLUP_URL")

var errBadURL = errors.New("STILLUP_URL must be the instance's address, such as https://stillup.example.com")

// Client calls one instance with one API key.
type Client struct {
	url, key string
	http     *http.Client
}

// Error is an error response from the instance.
type Error struct {
	Status  int
	Message string
}

func (e *Error) Error() string { return e.Message }

// FromEnv reads STILLUP_URL and STILLUP_API_KEY.
func FromEnv() (*Client, error) { return New(os.Getenv("STILLUP_URL"), os.Getenv("STILLUP_API_KEY")) }

// New returns a client of the instance at address, or of the local one.
func New(address, key string) (*Client, error) {
	address = strings.TrimRight(cmp.Or(strings.TrimSpace(address), defaultURL), "/")
	u, err := url.Parse(address)
	if err != nil {
		return nil, errBadURL
	}
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	if !isHTTP || u.Host == "" {
		return nil, errBadURL
	}
	key = text.Line(key)
	if key == "" {
		return nil, errors.New("STILLUP_API_KEY is not set; create a key in the instance's settings, under API keys")
	}
	// A redirect would turn a POST into a GET, which then seems to succeed.
	noRedirects := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{url: address, key: key, http: &http.Client{Timeout: timeout, CheckRedirect: noRedirects}}, nil
}

// Do sends a request to a path such as /v1/monitors and returns the response's body. An error status is returned as an *Error.
func (c *Client) Do(ctx context.Context, method, path, contentType string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, bytes.NewReader(body))
	if err != nil {
		return nil, fmt.Errorf("build the request for %s: %w", path, err)
	}
	request.Header.Set("Authorization", "Bearer "+c.key)
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("no response from %s (STILLUP_URL): %w", request.URL.Host, cmp.Or(errors.Unwrap(err), err))
	}
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("the response from %s was cut off: %w", request.URL.Host, err)
	case len(content) > maxResponseBytes:
		return nil, fmt.Errorf("the response from %s is over %d MiB", request.URL.Host, maxResponseBytes>>20)
	case response.StatusCode >= http.StatusMultipleChoices:
		return nil, &Error{Status: response.StatusCode, Message: explain(response, content)}
	}
	return content, nil
}

func explain(response *http.Response, content []byte) string {
	var problem struct{ Title, Detail string }
	_ = json.Unmarshal(content, &problem) // a proxy's page is not a problem document
	message := text.Line(cmp.Or(problem.Detail, problem.Title))
	if moved, err := response.Location(); err == nil {
		return fmt.Sprintf("STILLUP_URL redirects to %s://%s; set it to the instance's own address", moved.Scheme, moved.Host)
	}
	switch {
	case message == "":
		return fmt.Sprintf("%s responded with %s; is STILLUP_URL a Stillup instance?", response.Request.URL.Host, response.Status)
	case response.StatusCode == http.StatusUnauthorized:
		return "STILLUP_API_KEY was refused: " + message
	}
	return message
}
