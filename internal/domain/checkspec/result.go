package checkspec

import (
	"time"
)

// Result is the outcome of one check. Its strings are valid UTF-8, and contain no NUL and no secrets.
type Result struct {
	OK bool
	// Degraded results are also OK.
	Degraded bool
	// Inconclusive marks a problem at the checking location, which says nothing about the target.
	Inconclusive bool
	// Error says why the check failed, is degraded or is inconclusive.
	Error string
	// Evidence is up to 2 KB of the response to a failed check.
	Evidence   string
	StatusCode int
	CheckedAt  time.Time

	// The phases do not overlap, and add up over redirects and steps.
	Duration, DNS, Connect, TLS, FirstByte, Transfer time.Duration

	CertNotBefore, CertExpiresAt time.Time
	DomainExpiresAt              time.Time

	// LossPercent and Jitter come from pings, whose Duration is the mean round trip.
	LossPercent int
	Jitter      time.Duration
}
