package checkspec

import (
	"stillup/internal/lib/fault"
)

const maxPings = 20

// ICMP holds the options of an icmp check.
type ICMP struct {
	Count          int  `json:"count,omitempty" label:"Pings" doc:"How many to send in each check, up to 20." placeholder:"3"`
	MaxLossPercent *int `json:"max_loss_percent,omitempty" label:"Loss limit (%)" doc:"Degraded above this loss; down when all pings are lost." placeholder:"50"`
	MaxJitterMS    int  `json:"max_jitter_ms,omitempty" label:"Jitter limit (ms)" doc:"Degraded when round trips differ by more than this on average." advanced:"true"`
}

var icmpType = Type{
	Name:              "icmp",
	Label:             "Ping",
	Doc:               "Pings a host and measures loss and jitter.",
	TargetLabel:       "Host",
	TargetPlaceholder: "example.com",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.ICMP
		normalizeHostTarget(s, bad, anyScheme)
		normalizeNumber(bad, "icmp.count", &o.Count, 3, 1, maxPings)
		if o.MaxLossPercent == nil {
			o.MaxLossPercent = new(50)
		}
		normalizeNumber(bad, "icmp.max_loss_percent", o.MaxLossPercent, 0, 0, 100)
		normalizeNumber(bad, "icmp.max_jitter_ms", &o.MaxJitterMS, 0, 0, MaxTimeoutSeconds*1000)
	},
}
