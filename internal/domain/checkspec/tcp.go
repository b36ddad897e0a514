package checkspec

import (
	"stillup/internal/lib/fault"
)

// TCP holds the options of a tcp check.
type TCP struct {
	Send       string     `json:"send,omitempty" label:"Send" doc:"The text to send after connecting. Write \\r, \\n, \\t or \\x00 for those bytes." placeholder:"PING\\r\\n"`
	Expect     string     `json:"expect,omitempty" label:"Expect" doc:"The response must contain this text. The same escapes apply."`
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"Choose tls to start TLS before sending." enum:"none,tls" advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
}

var tcpType = Type{
	Name:              "tcp",
	Label:             "TCP port",
	Doc:               "Connects to a port, and can send text and expect a response.",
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
