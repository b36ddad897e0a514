package recorder

import (
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
)

func resultRow(r monitor.Result) metrics.Result {
	return metrics.Result{
		WorkspaceID:   r.WorkspaceID,
		MonitorID:     r.MonitorID,
		Location:      r.Location,
		Run:           int64(r.Run),
		CheckedAt:     r.CheckedAt.Time(),
		OK:            r.OK(),
		Degraded:      r.Verdict == monitor.Slow,
		Error:         r.Error,
		Evidence:      r.Evidence,
		StatusCode:    r.StatusCode,
		Duration:      r.Duration,
		DNS:           r.DNS,
		Connect:       r.Connect,
		TLS:           r.TLS,
		FirstByte:     r.FirstByte,
		Transfer:      r.Transfer,
		CertExpiresAt: r.CertExpiresAt.Time(),
	}
}

// ResultOf turns a stored row back into a result.
func ResultOf(r metrics.Result) monitor.Result {
	return monitor.Result{
		WorkspaceID:   r.WorkspaceID,
		MonitorID:     r.MonitorID,
		Location:      r.Location,
		Run:           monitor.Instant(r.Run),
		CheckedAt:     monitor.At(r.CheckedAt),
		Verdict:       monitor.VerdictOf(r.OK, r.Degraded, false),
		Error:         r.Error,
		Evidence:      r.Evidence,
		StatusCode:    r.StatusCode,
		Duration:      r.Duration,
		DNS:           r.DNS,
		Connect:       r.Connect,
		TLS:           r.TLS,
		FirstByte:     r.FirstByte,
		Transfer:      r.Transfer,
		CertExpiresAt: monitor.At(r.CertExpiresAt),
	}
}
