// Package rdap asks domain registries when a domain expires. It caches their
// responses and keeps to their rate limits.
package rdap

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/netguard"
	"stillup/internal/probe/cache"
	"stillup/internal/probe/checkerr"
)

const (
	// RegistrationTTL is how long a registry's response is normally cached.
	RegistrationTTL = 12 * time.Hour
	// urgentTTL applies near or past expiry, so that a renewal is noticed soon.
	urgentTTL    = 15 * time.Minute
	urgentWithin = 30 * 24 * time.Hour
	// testTTL applies to a test run, whose user expects a current result.
	testTTL = time.Minute
	// staleTTL is how long a cached response is used while the registry is unavailable.
	staleTTL = 72 * time.Hour
)

// lapsedStatuses mean that the domain has been removed from DNS (RFC 8056).
var lapsedStatuses = []string{"client hold", "server hold", "redemption period", "pending delete"}

// Client is safe for concurrent use.
type Client struct {
	// BootstrapURL is where the list of registries is fetched from.
	BootstrapURL string

	directory     atomic.Pointer[directory]
	registrations cache.LRU[cacheKey, Registration]
	limiters      cache.LRU[cacheKey, *limiter]
}

// cacheKey includes the reach, so that no workspace sees what another fetched from a private server.
type cacheKey struct {
	server, domain string
	reach          netguard.Reach
}

// NewClient returns a client that finds registries through IANA's list.
func NewClient() *Client {
	return &Client{
		BootstrapURL:  ianaBootstrapURL,
		registrations: cache.New[cacheKey, Registration](),
		limiters:      cache.New[cacheKey, *limiter](),
	}
}

// Query is one lookup.
type Query struct {
	Domain string
	// Server is the registry's RDAP URL. If it is empty, IANA's list is used.
	Server string
	Reach  netguard.Reach
	// IsTest marks a check that a user ran by hand.
	IsTest bool
	Now    func() time.Time
	// Get fetches a URL through the address guard. Its errors are shown to users.
	Get func(url string) (checkspec.Page, error)
}

// Registration is what a registry says about a domain.
type Registration struct {
	// ExpiresAt is zero if the registry does not publish it.
	ExpiresAt time.Time
	// LapsedStatus is the status that keeps the domain out of DNS, if it has one.
	LapsedStatus string
	Unregistered bool

	fetchedAt time.Time
}

func (r Registration) ttl(query Query) time.Duration {
	expiresSoon := !r.ExpiresAt.IsZero() && r.ExpiresAt.Sub(r.fetchedAt) < urgentWithin
	switch {
	case query.IsTest:
		return testTTL
	case r.Unregistered || r.LapsedStatus != "" || expiresSoon:
		return urgentTTL
	}
	return RegistrationTTL
}

// Lookup returns a domain's registration. If the registry is unavailable, the
// error is inconclusive, because that says nothing about the domain.
func (c *Client) Lookup(ctx context.Context, query Query) (Registration, error) {
	if query.Server == "" {
		server, err := c.findRegistry(ctx, query)
		if err != nil {
			return Registration{}, err
		}
		query.Server = server
	}
	key := cacheKey{server: query.Server, domain: query.Domain, reach: query.Reach}
	now := query.Now()
	cached, isCached := c.registrations.Get(key)
	age := now.Sub(cached.fetchedAt)
	if isCached && age < cached.ttl(query) {
		return cached, nil
	}
	fresh, err := c.fetchRegistration(ctx, query)
	if err == nil {
		c.registrations.Add(key, fresh)
		return fresh, nil
	}
	if _, refused := errors.AsType[*netguard.RefusedError](err); refused {
		return Registration{}, err
	}
	if isCached && age < staleTTL && cached.ExpiresAt.After(now) {
		return cached, nil
	}
	return Registration{}, checkerr.Inconclusivef("The registry could not be queried. %s", err)
}

func (c *Client) fetchRegistration(ctx context.Context, query Query) (Registration, error) {
	registration := Registration{fetchedAt: query.Now()}
	page, err := c.get(ctx, query, query.Server, "/domain/"+query.Domain)
	if err != nil {
		return Registration{}, err
	}
	if page.StatusCode == http.StatusNotFound {
		registration.Unregistered = true
		return registration, nil
	}
	var response struct {
		Class  string   `json:"objectClassName"`
		Status []string `json:"status"`
		Events []struct {
			Action string `json:"eventAction"`
			Date   string `json:"eventDate"`
		} `json:"events"`
	}
	errNotRDAP := checkerr.Failf("The response is not RDAP")
	if err := json.Unmarshal(page.Body, &response); err != nil {
		return Registration{}, errNotRDAP
	}
	if response.Class == "" && len(response.Events) == 0 {
		return Registration{}, errNotRDAP
	}
	for _, status := range response.Status {
		if i := slices.Index(lapsedStatuses, strings.ToLower(status)); i >= 0 {
			registration.LapsedStatus = lapsedStatuses[i]
		}
	}
	for _, event := range response.Events {
		if event.Action == "expiration" {
			registration.ExpiresAt = parseDate(event.Date)
		}
	}
	return registration, nil
}

// parseDate also accepts the forms without a zone or a time that some registries send.
func parseDate(date string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly} {
		if parsed, err := time.Parse(layout, date); err == nil {
			return parsed.UTC()
		}
	}
	return time.Time{}
}
