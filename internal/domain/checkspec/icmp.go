package checkspec

import (
	"stillup/internal/lib/fault"
)

const maxPings = 20

// ICMP holds the options of an icmp check.
type ICMP struct {
	Count          int  `json:"count,omitempty" label:"Pings" doc:"Each check sends this many pings. The maximum is 20." placeholder:"3"`
	MaxLossPercent *int `json:"max_loss_percent,omitempty" label:"Loss limit (%)" doc:"The monitor is degraded when packet loss is above this, and down when every ping is lost." placeholder:"50"`
	MaxJitterMS    int  `json:"max_jitter_ms,omitempty" label:"Jitter limit (ms)" doc:"The monitor is degraded when consecutive round trips differ by more than this on average." advanced:"true"`
}

var icmpType = Type{
	Name:              "icmp",
	Label:             "Ping",
	Doc:               "Pings a host and measures loss and jitter.",
	TargetLabel:       "Host",
	TargetPlaceholder: "example.com",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		options := s.ICMP
		normalizeHostTarget(s, bad, anyScheme)
		normalizeNumber(bad, "icmp.count", &options.Count, 3, 1, maxPings)
		if options.MaxLossPercent == nil {
			options.MaxLossPercent = new(50)
		}
		normalizeNumber(bad, "icmp.max_loss_percent", options.MaxLossPercent, 0, 0, 100)
		normalizeNumber(bad, "icmp.max_jitter_ms", &options.MaxJitterMS, 0, 0, MaxTimeoutSeconds*1000)
	},
}
