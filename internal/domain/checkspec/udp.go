package checkspec

import (
	"stillup/internal/lib/fault"
)

// UDP holds the options of a udp check.
type UDP struct {
	Send         string `json:"send,omitempty" label:"Send" doc:"The datagram to send. Write \\r, \\n, \\t or \\x00 for those bytes." placeholder:"ping\\n"`
	Expect       string `json:"expect,omitempty" label:"Expect" doc:"The response must contain this text. The same escapes apply."`
	AllowSilence bool   `json:"allow_silence,omitempty" label:"Up without a response" doc:"The check fails only if the host reports that the port is closed. A host that is offline then counts as up." advanced:"true"`
}

var udpType = Type{
	Name:              "udp",
	Label:             "UDP port",
	Doc:               "Sends a datagram and waits for a response.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "example.com:123",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		normalizeAddressTarget(s, bad, "", anyScheme)
		validateText(bad, "udp.send", s.UDP.Send, MaxValueBytes)
		validateText(bad, "udp.expect", s.UDP.Expect, MaxValueBytes)
		if s.UDP.AllowSilence && s.UDP.Expect != "" {
			bad.Add("udp.allow_silence", "cannot be set when a response is expected")
		}
	},
}
