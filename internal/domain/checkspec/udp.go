package checkspec

import (
	"stillup/internal/lib/fault"
)

// UDP holds the options of a udp check.
type UDP struct {
	Send         string `json:"send,omitempty" label:"Send" doc:"The datagram; \\r, \\n, \\t and \\x00 stand for those bytes." placeholder:"ping\\n"`
	Expect       string `json:"expect,omitempty" label:"Expect" doc:"Text that the reply must contain, with the same escapes."`
	AllowSilence bool   `json:"allow_silence,omitempty" label:"Up without a reply" doc:"Fail only when the host says that the port is closed; a dead host then looks up." advanced:"true"`
}

var udpType = Type{
	Name:              "udp",
	Label:             "UDP port",
	Doc:               "Sends a datagram and waits for an answer.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "example.com:123",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		normalizeAddressTarget(s, bad, "", anyScheme)
		validateText(bad, "udp.send", s.UDP.Send, MaxValueBytes)
		validateText(bad, "udp.expect", s.UDP.Expect, MaxValueBytes)
		if s.UDP.AllowSilence && s.UDP.Expect != "" {
			bad.Add("udp.allow_silence", "cannot be set when a reply is expected")
		}
	},
}
