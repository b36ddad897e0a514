package checkspec

import (
	"stillup/internal/lib/fault"
)

// GRPC holds the options of a grpc check.
type GRPC struct {
	Service    string            `json:"service,omitempty" label:"Service" doc:"The service whose health is checked. Leave it empty to check the whole server." placeholder:"shop.v1.Orders"`
	Encryption string            `json:"encryption,omitempty" label:"Encryption" doc:"With auto, TLS is used if the port is 443 or if any TLS option is set." enum:"auto,tls,none"`
	Metadata   map[string]string `json:"metadata,omitempty" label:"Metadata" doc:"These headers are sent with the call." secret:"true" advanced:"true"`
	TLS        *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
}

var grpcType = Type{
	Name:              "grpc",
	Label:             "gRPC",
	Doc:               "Calls the standard gRPC health service.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "api.example.com:443",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		options := s.GRPC
		typed := normalizeAddressTarget(s, bad, "443", "grpc", "grpcs", "https", "http")
		switch typed.Scheme {
		case "grpcs", "https":
			options.Encryption = EncryptTLS
		case "http":
			options.Encryption = EncryptNone
		}
		normalizeLine(bad, "grpc.service", &options.Service, maxLineBytes)
		normalizeChoice(bad, "grpc.encryption", &options.Encryption, EncryptAuto, EncryptTLS, EncryptNone)
		normalizeHeaders(bad, "grpc.metadata", &options.Metadata)
		normalizeTLS(bad, "grpc.tls", &options.TLS)
	},
}
