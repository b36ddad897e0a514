package checkspec

import (
	"strings"

	"stillup/internal/lib/fault"
)

// WebSocket holds the options of a websocket check.
type WebSocket struct {
	Send        string            `json:"send,omitempty" label:"Send" doc:"This text message is sent after connecting." widget:"textarea"`
	Expect      string            `json:"expect,omitempty" label:"Expect" doc:"The check waits for a message that contains this text. Assertions read that message."`
	Subprotocol string            `json:"subprotocol,omitempty" label:"Subprotocol" doc:"The subprotocol to request in the handshake." advanced:"true"`
	Headers     map[string]string `json:"headers,omitempty" label:"Headers" doc:"These headers are added to the handshake request." secret:"true" advanced:"true"`
	Username    string            `json:"username,omitempty" label:"User name" doc:"The user name for basic authentication." advanced:"true"`
	Password    string            `json:"password,omitempty" label:"Password" doc:"The password for basic authentication." secret:"true" advanced:"true"`
	TLS         *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
}

var webSocketType = Type{
	Name:              "websocket",
	Label:             "WebSocket",
	Doc:               "Opens a WebSocket, and can send a message and expect one.",
	TargetLabel:       "URL",
	TargetPlaceholder: "wss://example.com/socket",
	Sources:           responseSources,
	normalize: func(s *Settings, bad *fault.Fields) {
		options := s.WebSocket
		normalizeURLTarget(s, bad, &options.Username, &options.Password, "wss", "ws", "https", "http")
		if rest, ok := strings.CutPrefix(s.Target, "http"); ok && bad.Cause("target") == "" {
			s.Target = "ws" + rest
		}
		validateText(bad, "websocket.send", options.Send, MaxTextBytes)
		validateText(bad, "websocket.expect", options.Expect, MaxValueBytes)
		normalizeLine(bad, "websocket.subprotocol", &options.Subprotocol, maxLineBytes)
		normalizeHeaders(bad, "websocket.headers", &options.Headers)
		normalizeLogin(bad, "websocket", &options.Username, &options.Password)
		normalizeTLS(bad, "websocket.tls", &options.TLS)
	},
}
