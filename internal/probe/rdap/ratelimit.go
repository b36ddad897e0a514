package rdap

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

const (
	requestsPerSecond = 1
	requestBurst      = 5
	defaultBackoff    = 5 * time.Minute
	maxBackoff        = 6 * time.Hour
)

var errRateLimited = checkerr.Failf("Its rate limit was reached; the next check will try again")

// limiter paces the requests to one server.
type limiter struct {
	*rate.Limiter
	// blockedUntil is the Unix time at which the server's Retry-After ends.
	blockedUntil atomic.Int64
}

func newLimiter(cacheKey) (*limiter, error) {
	return &limiter{Limiter: rate.NewLimiter(requestsPerSecond, requestBurst)}, nil
}

// get returns a page with status 200 or 404. It sends nothing while the server's Retry-After lasts.
func (c *Client) get(ctx context.Context, query Query, server, path string) (checkspec.Page, error) {
	limit, _ := c.limiters.Load(cacheKey{server: server, reach: query.Reach}, newLimiter) // newLimiter never fails.
	if query.Now().Unix() < limit.blockedUntil.Load() {
		return checkspec.Page{}, errRateLimited
	}
	if err := limit.Wait(ctx); err != nil {
		return checkspec.Page{}, errRateLimited
	}
	page, err := query.Get(server + path)
	if err != nil {
		return checkspec.Page{}, err
	}
	switch page.StatusCode {
	case http.StatusOK, http.StatusNotFound:
		return page, nil
	case http.StatusTooManyRequests:
		now := query.Now()
		limit.blockedUntil.Store(now.Add(retryAfter(page.Header.Get("Retry-After"), now)).Unix())
		return checkspec.Page{}, errRateLimited
	}
	return checkspec.Page{}, checkerr.Failf("It responded with status %s", checkspec.StatusText(page.StatusCode))
}

// retryAfter reads the header as seconds or as a date.
func retryAfter(header string, now time.Time) time.Duration {
	seconds, _ := strconv.ParseUint(header, 10, 31)
	wait := time.Duration(seconds) * time.Second
	if at, err := http.ParseTime(header); err == nil {
		wait = max(at.Sub(now), 0)
	}
	return min(cmp.Or(wait, defaultBackoff), maxBackoff)
}
