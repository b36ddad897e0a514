package prometheus

import (
	"math"
	"time"

	dto "github.com/prometheus/client_model/go"

	"stillup/internal/domain/monitor"
)

type emitter func(value float64, more ...*dto.LabelPair)

type reader func(m *subject, now time.Time, emit emitter)

type gauge struct {
	name, help string
	read       reader
}

// What is not known is left out, so that missing data never reads as an outage.
var gauges = []gauge{
	{
		name: "stillup_monitor_state",
		help: "1 for the state that the monitor is in.",
		read: func(m *subject, _ time.Time, emit emitter) {
			emit(1, label("state", string(m.state)))
		},
	},
	{
		name: "stillup_monitor_last_check_timestamp_seconds",
		help: "When the monitor was last checked.",
		read: ofResult(func(r *monitor.Result, _ time.Time, emit emitter) {
			emit(float64(r.CheckedAt) / 1000)
		}),
	},
	{
		name: "stillup_monitor_domain_expiry_timestamp_seconds",
		help: "When the domain's registration ends.",
		read: ofResult(func(r *monitor.Result, _ time.Time, emit emitter) {
			if r.DomainExpiresAt != 0 {
				emit(float64(r.DomainExpiresAt.Time().Unix()))
			}
		}),
	},

	{
		name: "monitor_status",
		help: "0 down, 1 up, 2 pending, 3 maintenance.",
		read: func(m *subject, _ time.Time, emit emitter) { emit(kumaStatus(m)) },
	},
	{
		name: "monitor_response_time",
		help: "Milliseconds that the last check took, or -1 if it failed or there was none.",
		read: func(m *subject, _ time.Time, emit emitter) {
			if m.last == nil || !m.last.OK() {
				emit(-1)
			} else {
				emit(float64(m.last.Duration.Microseconds()) / 1000)
			}
		},
	},
	{
		name: "monitor_cert_days_remaining",
		help: "Whole days until the certificate expires.",
		read: ofCertificate(func(r *monitor.Result, now time.Time, emit emitter) {
			emit(math.Floor(r.CertExpiresAt.Time().Sub(now).Hours() / 24))
		}),
	},
	{
		name: "monitor_cert_is_valid",
		help: "1 while the certificate is within its dates.",
		read: ofCertificate(func(r *monitor.Result, now time.Time, emit emitter) {
			emit(oneIf(r.CertNotBefore <= monitor.At(now) && monitor.At(now) < r.CertExpiresAt))
		}),
	},
	{
		name: "monitor_uptime_ratio",
		help: "The share of the observed time in which the monitor was up.",
		read: ofTrend(func(t *trend) *windowed { return &t.uptime }),
	},
	{
		name: "monitor_response_time_seconds",
		help: "The mean duration of successful checks.",
		read: ofTrend(func(t *trend) *windowed { return &t.mean }),
	},

	{
		name: "probe_success",
		help: "1 if the last check succeeded, or a heartbeat is not down.",
		read: func(m *subject, now time.Time, emit emitter) {
			if m.kind != "heartbeat" {
				ofResult(func(r *monitor.Result, _ time.Time, emit emitter) { emit(oneIf(r.OK())) })(m, now, emit)
			} else if m.state != monitor.Unknown {
				emit(oneIf(m.state != monitor.Down))
			}
		},
	},
	{
		name: "probe_duration_seconds",
		help: "How long the last check took.",
		read: ofResult(func(r *monitor.Result, _ time.Time, emit emitter) { emit(r.Duration.Seconds()) }),
	},
	{
		name: "probe_dns_lookup_time_seconds",
		help: "How long the last check took to resolve the name.",
		read: ofResult(func(r *monitor.Result, _ time.Time, emit emitter) {
			emit(r.DNS.Seconds())
		}),
	},
	{
		name: "probe_http_status_code",
		help: "The status of the last response, or 0.",
		read: ofType("http", func(r *monitor.Result, emit emitter) { emit(float64(r.StatusCode)) }),
	},
	{
		name: "probe_http_ssl",
		help: "1 if the last check used TLS.",
		read: ofType("http", func(r *monitor.Result, emit emitter) { emit(oneIf(r.CertExpiresAt != 0)) }),
	},
	{
		name: "probe_http_duration_seconds",
		help: "How long each phase of the last check took.",
		read: ofType("http", func(r *monitor.Result, emit emitter) {
			for i, d := range []time.Duration{r.DNS, r.Connect, r.TLS, r.FirstByte, r.Transfer} {
				emit(d.Seconds(), httpPhases[i])
			}
		}),
	},
	{
		name: "probe_icmp_duration_seconds",
		help: "How long each phase of the last check took.",
		read: ofType("icmp", func(r *monitor.Result, emit emitter) {
			emit(r.DNS.Seconds(), resolvePhase)
			emit(max(r.Duration-r.DNS, 0).Seconds(), label("phase", "rtt"))
		}),
	},
	{
		name: "probe_dns_duration_seconds",
		help: "How long the last query took.",
		read: ofType("dns", func(r *monitor.Result, emit emitter) {
			emit(r.Duration.Seconds(), label("phase", "request"))
		}),
	},
	{
		name: "probe_ssl_earliest_cert_expiry",
		help: "When the first certificate of the chain expires, in Unix seconds.",
		read: ofCertificate(func(r *monitor.Result, _ time.Time, emit emitter) {
			emit(float64(r.CertExpiresAt.Time().Unix()))
		}),
	},
}

var (
	resolvePhase = label("phase", "resolve")
	httpPhases   = []*dto.LabelPair{
		resolvePhase, label("phase", "connect"), label("phase", "tls"), label("phase", "processing"), label("phase", "transfer"),
	}
)

func kumaStatus(m *subject) float64 {
	switch {
	case m.state == monitor.Down:
		return 0
	case m.state == monitor.Maintenance:
		return 3
	case m.suspect || m.state == monitor.Unknown || m.state == monitor.Late:
		return 2
	}
	return 1
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// ofResult skips a result that is stale, or that says nothing about the target.
func ofResult(read func(*monitor.Result, time.Time, emitter)) reader {
	return func(m *subject, now time.Time, emit emitter) {
		stale := m.state == monitor.Unknown && !m.suspect
		if m.last != nil && m.last.Verdict != monitor.Abstained && !stale {
			read(m.last, now, emit)
		}
	}
}

func ofCertificate(read func(*monitor.Result, time.Time, emitter)) reader {
	return func(m *subject, now time.Time, emit emitter) {
		if m.last != nil && m.last.CertExpiresAt != 0 {
			read(m.last, now, emit)
		}
	}
}

func ofType(kind string, read func(*monitor.Result, emitter)) reader {
	ofLast := ofResult(func(r *monitor.Result, _ time.Time, emit emitter) { read(r, emit) })
	return func(m *subject, now time.Time, emit emitter) {
		if m.kind == kind {
			ofLast(m, now, emit)
		}
	}
}

func ofTrend(pick func(*trend) *windowed) reader {
	return func(m *subject, _ time.Time, emit emitter) {
		if m.trend == nil {
			return
		}
		for i, value := range pick(m.trend) {
			if value != nil {
				emit(*value, windows[i].label)
			}
		}
	}
}
