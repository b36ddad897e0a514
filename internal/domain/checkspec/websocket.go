package checkspec

import (
	"strings"

	"stillup/internal/lib/fault"
)

// WebSocket holds the options of a websocket check.
type WebSocket struct {
	Send        string            `json:"send,omitempty" label:"Send" doc:"A text message to send once connected." widget:"textarea"`
	Expect      string            `json:"expect,omitempty" label:"Expect" doc:"Wait for a message that contains this; assertions read that message."`
	Subprotocol string            `json:"subprotocol,omitempty" label:"Subprotocol" doc:"A subprotocol to ask for." advanced:"true"`
	Headers     map[string]string `json:"headers,omitempty" label:"Headers" doc:"Headers for the opening request." secret:"true" advanced:"true"`
	Username    string            `json:"username,omitempty" label:"User name" doc:"For basic authentication." advanced:"true"`
	Password    string            `json:"password,omitempty" label:"Password" doc:"For basic authentication." secret:"true" advanced:"true"`
	TLS         *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var webSocketType = Type{
	Name:              "websocket",
	Label:             "WebSocket",
	Doc:               "Opens a WebSocket, and can send a message and expect one.",
	TargetLabel:       "URL",
	TargetPlaceholder: "wss://example.com/socket",
	Sources:           responseSources,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.WebSocket
		normalizeURLTarget(s, bad, &o.Username, &o.Password, "wss", "ws", "https", "http")
		if rest, ok := strings.CutPrefix(s.Target, "http"); ok && bad.Cause("target") == "" {
			s.Target = "ws" + rest
		}
		validateText(bad, "websocket.send", o.Send, MaxTextBytes)
		validateText(bad, "websocket.expect", o.Expect, MaxValueBytes)
		normalizeLine(bad, "websocket.subprotocol", &o.Subprotocol, maxLineBytes)
		normalizeHeaders(bad, "websocket.headers", &o.Headers)
		normalizeLogin(bad, "websocket", &o.Username, &o.Password)
		normalizeTLS(bad, "websocket.tls", &o.TLS)
	},
}
