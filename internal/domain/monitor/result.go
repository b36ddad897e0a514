package monitor

import (
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/checkspec"
)

// ScheduledCheck asks one location to check a monitor once.
type ScheduledCheck struct {
	MonitorID uuid.UUID `cbor:"1,keyasint"`
	// Version is the oldest version of the settings that may be used.
	Version int32   `cbor:"2,keyasint"`
	Run     Instant `cbor:"3,keyasint"`
}

// Verdict is the outcome of one run at one location.
type Verdict uint8

// The verdicts. They are stored, so their numbers never change.
const (
	Good Verdict = iota + 1
	Slow
	Failed
	// Abstained means that the problem was at the checking location, so it says nothing about the target.
	Abstained
)

// Result is one check of one monitor from one location.
type Result struct {
	MonitorID       uuid.UUID     `cbor:"1,keyasint,omitzero"`
	WorkspaceID     uuid.UUID     `cbor:"2,keyasint,omitzero"`
	Version         int32         `cbor:"3,keyasint,omitempty"`
	Run             Instant       `cbor:"4,keyasint,omitempty"`
	Location        string        `cbor:"5,keyasint,omitempty"`
	Verdict         Verdict       `cbor:"6,keyasint,omitempty"`
	CheckedAt       Instant       `cbor:"7,keyasint,omitempty"`
	Error           string        `cbor:"8,keyasint,omitempty"`
	Evidence        string        `cbor:"9,keyasint,omitempty"`
	StatusCode      int           `cbor:"10,keyasint,omitempty"`
	Duration        time.Duration `cbor:"11,keyasint,omitempty"`
	DNS             time.Duration `cbor:"12,keyasint,omitempty"`
	Connect         time.Duration `cbor:"13,keyasint,omitempty"`
	TLS             time.Duration `cbor:"14,keyasint,omitempty"`
	FirstByte       time.Duration `cbor:"15,keyasint,omitempty"`
	Transfer        time.Duration `cbor:"16,keyasint,omitempty"`
	CertNotBefore   Instant       `cbor:"17,keyasint,omitempty"`
	CertExpiresAt   Instant       `cbor:"18,keyasint,omitempty"`
	DomainExpiresAt Instant       `cbor:"19,keyasint,omitempty"`
}

// NewResult converts a probe's result from a location.
func NewResult(seen checkspec.Result, location string) Result {
	return Result{
		Location:        location,
		Verdict:         VerdictOf(seen.OK, seen.Degraded, seen.Inconclusive),
		CheckedAt:       At(seen.CheckedAt),
		Error:           seen.Error,
		Evidence:        seen.Evidence,
		StatusCode:      seen.StatusCode,
		Duration:        seen.Duration,
		DNS:             seen.DNS,
		Connect:         seen.Connect,
		TLS:             seen.TLS,
		FirstByte:       seen.FirstByte,
		Transfer:        seen.Transfer,
		CertNotBefore:   At(seen.CertNotBefore),
		CertExpiresAt:   At(seen.CertExpiresAt),
		DomainExpiresAt: At(seen.DomainExpiresAt),
	}
}

// VerdictOf folds a check's flags into a verdict.
func VerdictOf(ok, degraded, inconclusive bool) Verdict {
	switch {
	case inconclusive:
		return Abstained
	case !ok:
		return Failed
	case degraded:
		return Slow
	}
	return Good
}

// OK reports whether the target responded as it should, even if slowly.
func (r *Result) OK() bool { return r.Verdict == Good || r.Verdict == Slow }
