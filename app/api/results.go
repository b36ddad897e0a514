package api

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

// Result is one check from one location.
type Result struct {
	OK           bool      `json:"ok"`
	Degraded     bool      `json:"degraded,omitempty" doc:"The check passed, but was slow."`
	Inconclusive bool      `json:"inconclusive,omitempty" doc:"The problem was on Stillup's side, so the result counts as neither a pass nor a failure."`
	Error        string    `json:"error" doc:"A description of the problem. It is empty if there was none."`
	Evidence     string    `json:"evidence,omitempty" doc:"Up to 2 KB of the response to a failed check."`
	StatusCode   int       `json:"status_code" doc:"The HTTP status code. It is zero if there was no HTTP response."`
	Location     string    `json:"location"`
	DueAt        time.Time `json:"due_at,omitzero" doc:"When the check was due. This is the same for every location."`
	CheckedAt    time.Time `json:"checked_at"`

	DurationMS  float64 `json:"duration_ms"`
	DNSMS       float64 `json:"dns_ms"`
	ConnectMS   float64 `json:"connect_ms"`
	TLSMS       float64 `json:"tls_ms"`
	FirstByteMS float64 `json:"first_byte_ms"`
	TransferMS  float64 `json:"transfer_ms"`

	CertExpiresAt   time.Time `json:"cert_expires_at,omitzero"`
	DomainExpiresAt time.Time `json:"domain_expires_at,omitzero"`
}

func resultOf(r monitor.Result) Result {
	return Result{
		OK:              r.OK(),
		Degraded:        r.Verdict == monitor.Slow,
		Inconclusive:    r.Verdict == monitor.Abstained,
		Error:           r.Error,
		Evidence:        r.Evidence,
		StatusCode:      r.StatusCode,
		Location:        r.Location,
		DueAt:           r.Run.Time(),
		CheckedAt:       r.CheckedAt.Time(),
		DurationMS:      text.Millis(r.Duration),
		DNSMS:           text.Millis(r.DNS),
		ConnectMS:       text.Millis(r.Connect),
		TLSMS:           text.Millis(r.TLS),
		FirstByteMS:     text.Millis(r.FirstByte),
		TransferMS:      text.Millis(r.Transfer),
		CertExpiresAt:   r.CertExpiresAt.Time(),
		DomainExpiresAt: r.DomainExpiresAt.Time(),
	}
}

type resultQuery struct {
	ByID
	FailuresOnly bool      `query:"failures_only"`
	From         time.Time `query:"from"`
	To           time.Time `query:"to"`
	Paged
}

func (a *api) listResults(ctx context.Context, who actor.Actor, in *resultQuery) (List[Result], error) {
	page, err := a.Monitors.FreshResults(ctx, who, in.id(), metrics.ResultsQuery{
		Cursor:       in.Cursor,
		Limit:        in.Limit,
		FailuresOnly: in.FailuresOnly,
		From:         in.From,
		To:           in.To,
	})
	return convertList(page, resultOf), err
}

func (a *api) probe(ctx context.Context, who actor.Actor, in *monitorBody) (Result, error) {
	result, err := a.Monitors.Test(ctx, who, uuid.Nil, in.Body)
	return resultOf(result), err
}
