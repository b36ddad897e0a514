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
	defaultURL    = "http://localhost:8080"
	maxReplyBytes = 256 << 20
	timeout       = 5 * time.Minute
)

// Client calls one instance with one API key.
type Client struct {
	url, key string
	http     *http.Client
}

// Error is the instance's refusal.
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
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return nil, errors.New("STILLUP_URL must be the instance's address, such as https://stillup.example.com")
	}
	key = text.Line(key)
	if key == "" {
		return nil, errors.New("STILLUP_API_KEY is not set; make a key in the instance's settings, under API keys")
	}
	// A redirect would turn a POST into a GET, which then seems to succeed.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{url: address, key: key, http: &http.Client{Timeout: timeout, CheckRedirect: stay}}, nil
}

// Do sends a request to a path such as /v1/monitors and returns the reply's body. A refusal is an *Error.
func (c *Client) Do(ctx context.Context, method, path, contentType string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.key)
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("no answer from %s (STILLUP_URL): %w", request.URL.Host, cmp.Or(errors.Unwrap(err), err))
	}
	defer func() { _ = response.Body.Close() }()
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("the reply from %s broke off: %w", request.URL.Host, err)
	case len(reply) > maxReplyBytes:
		return nil, fmt.Errorf("the reply from %s is over %d MiB", request.URL.Host, maxReplyBytes>>20)
	case response.StatusCode >= http.StatusMultipleChoices:
		return nil, &Error{Status: response.StatusCode, Message: explain(response, reply)}
	}
	return reply, nil
}

func explain(response *http.Response, reply []byte) string {
	var problem struct{ Title, Detail string }
	_ = json.Unmarshal(reply, &problem) // a proxy's page is no problem document
	said := text.Line(cmp.Or(problem.Detail, problem.Title))
	if moved, err := response.Location(); err == nil {
		return fmt.Sprintf("STILLUP_URL redirects to %s://%s; set it to the instance's own address", moved.Scheme, moved.Host)
	}
	switch {
	case said == "":
		return fmt.Sprintf("%s answered %s; is STILLUP_URL a Stillup instance?", response.Request.URL.Host, response.Status)
	case response.StatusCode == http.StatusUnauthorized:
		return "STILLUP_API_KEY was refused: " + said
	}
	return said
}
