package checkspec

import (
	"stillup/internal/lib/fault"
)

// TCP holds the options of a tcp check.
type TCP struct {
	Send       string     `json:"send,omitempty" label:"Send" doc:"Text to send; \\r, \\n, \\t and \\x00 stand for those bytes." placeholder:"PING\\r\\n"`
	Expect     string     `json:"expect,omitempty" label:"Expect" doc:"Text that the reply must contain, with the same escapes."`
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"Whether to start TLS before sending." enum:"none,tls" advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var tcpType = Type{
	Name:              "tcp",
	Label:             "TCP port",
	Doc:               "Connects to a port, and can send text and expect an answer.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "example.com:443",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		normalizeAddressTarget(s, bad, "", anyScheme)
		validateText(bad, "tcp.send", s.TCP.Send, MaxTokenBytes)
		validateText(bad, "tcp.expect", s.TCP.Expect, MaxValueBytes)
		normalizeChoice(bad, "tcp.encryption", &s.TCP.Encryption, EncryptNone, EncryptTLS)
		normalizeTLS(bad, "tcp.tls", &s.TCP.TLS)
	},
}
