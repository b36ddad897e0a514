package monitor

import (
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// Warnings come proportionally later for certificates with a shorter lifetime than this.
	usualLifetime = 90 * day
	// Servers behind one name may hold different certificates.
	warningsKept = 4
)

var warningDays = []time.Duration{30, 14, 7, 1}

// Warning remembers how far the warnings about one expiry date have come.
type Warning struct {
	_         struct{} `cbor:",toarray"`
	ExpiresAt Instant
	Stage     int
}

// ExpiryStage counts the warning thresholds (30, 14, 7 and 1 days) that have been
// passed. issuedAt may be zero.
func ExpiryStage(issuedAt, expiresAt, now Instant) int {
	if expiresAt == 0 {
		return 0
	}
	scale := 1.0
	if issuedAt != 0 {
		scale = min(float64(expiresAt-issuedAt)/float64(usualLifetime.Milliseconds()), 1)
	}
	stage := 0
	for _, days := range warningDays {
		if float64(expiresAt-now) <= float64((days*day).Milliseconds())*scale {
			stage++
		}
	}
	return stage
}

// WarnOfExpiry reports whether a new threshold was passed. What has already
// expired is a failed check instead.
func (s *Status) WarnOfExpiry(issuedAt, expiresAt, now Instant) bool {
	stage := ExpiryStage(issuedAt, expiresAt, now)
	if stage == 0 || expiresAt <= now {
		return false
	}
	i := slices.IndexFunc(s.Warnings, func(w Warning) bool { return w.ExpiresAt == expiresAt })
	if i < 0 {
		s.Warnings = append(s.Warnings[max(len(s.Warnings)-warningsKept+1, 0):], Warning{ExpiresAt: expiresAt})
		i = len(s.Warnings) - 1
	}
	if stage <= s.Warnings[i].Stage {
		return false
	}
	s.Warnings[i].Stage = stage
	return true
}
