package checkspec

import (
	"stillup/internal/lib/fault"
)

// GRPC holds the options of a grpc check.
type GRPC struct {
	Service    string            `json:"service,omitempty" label:"Service" doc:"The service to ask about; empty for the whole server." placeholder:"shop.v1.Orders"`
	Encryption string            `json:"encryption,omitempty" label:"Encryption" doc:"With auto, TLS is used on port 443 and when TLS options are set." enum:"auto,tls,none"`
	Metadata   map[string]string `json:"metadata,omitempty" label:"Metadata" doc:"Headers to send with the call." secret:"true" advanced:"true"`
	TLS        *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var grpcType = Type{
	Name:              "grpc",
	Label:             "gRPC",
	Doc:               "Calls the standard gRPC health service.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "api.example.com:443",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.GRPC
		switch normalizeAddressTarget(s, bad, "443", "grpc", "grpcs", "https", "http").Scheme {
		case "grpcs", "https":
			o.Encryption = EncryptTLS
		case "http":
			o.Encryption = EncryptNone
		}
		normalizeLine(bad, "grpc.service", &o.Service, maxLineBytes)
		normalizeChoice(bad, "grpc.encryption", &o.Encryption, EncryptAuto, EncryptTLS, EncryptNone)
		normalizeHeaders(bad, "grpc.metadata", &o.Metadata)
		normalizeTLS(bad, "grpc.tls", &o.TLS)
	},
}
