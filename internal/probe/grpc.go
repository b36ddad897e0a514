package probe

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"stillup/internal/lib/fault"
)

// A gRPC message follows a compression flag and a four-byte length.
const grpcPrefixBytes = 5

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
		switch addressTarget(s, bad, "443", "grpc", "grpcs", "https", "http").Scheme {
		case "grpcs", "https":
			o.Encryption = encryptTLS
		case "http":
			o.Encryption = encryptNone
		}
		line(bad, "grpc.service", &o.Service, maxLineBytes)
		choice(bad, "grpc.encryption", &o.Encryption, encryptAuto, encryptTLS, encryptNone)
		normalizeHeaders(bad, "grpc.metadata", &o.Metadata)
		normalizeTLS(bad, "grpc.tls", &o.TLS)
	},
	check: checkGRPC,
}

// checkGRPC frames its one call by hand, which keeps the gRPC runtime out of the binary.
func checkGRPC(r *run) error {
	o := r.Settings.GRPC
	u := &url.URL{Scheme: "http", Host: r.Settings.Target, Path: "/grpc.health.v1.Health/Check"}
	if o.Encryption == encryptTLS || o.Encryption == encryptAuto && (o.TLS != nil || u.Port() == "443") {
		u.Scheme = "https"
	}
	message := protowire.AppendString(protowire.AppendTag(nil, 1, protowire.BytesType), o.Service)
	c := call{
		method:  http.MethodPost,
		url:     u,
		headers: map[string]string{"Content-Type": "application/grpc", "Te": "trailers", "Accept-Encoding": "identity"},
		body:    string(append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message))), message...)),
	}
	maps.Copy(c.headers, o.Metadata)
	resp, err := (&browser{run: r, home: u, tls: o.TLS, version: "2"}).open(c)
	if err != nil {
		return err
	}
	defer resp.close()
	if !strings.HasPrefix(resp.Header.Get("Content-Type"), "application/grpc") {
		return failf("The server answered with HTTP status %s, not in gRPC", statusText(resp.StatusCode))
	}
	var got reply
	if err := resp.readBytes(&got, maxTextBytes, nil); err != nil {
		return err
	}
	field := func(name string) string { return cmp.Or(resp.Trailer.Get(name), resp.Header.Get(name)) }
	if status := field("Grpc-Status"); status != "0" {
		detail, _ := url.PathUnescape(field("Grpc-Message"))
		return failf("%s", r.explainGRPCStatus(status, detail))
	}
	return judgeHealth(got.body)
}

func (r *run) explainGRPCStatus(status, detail string) string {
	switch status {
	case "5":
		return "The server does not know the service " + r.quote(r.Settings.GRPC.Service)
	case "12":
		return "The server has no health service (grpc.health.v1.Health)"
	case "7", "16":
		return "The server refused the credentials: " + r.quote(detail)
	case "":
		return "The reply has no gRPC status"
	}
	return fmt.Sprintf("The call failed with gRPC status %s: %s", status, r.quote(detail))
}

func judgeHealth(frame []byte) error {
	const serving, notServing = 1, 2
	var state uint64
	for rest := frame[min(len(frame), grpcPrefixBytes):]; len(rest) > 0; {
		number, kind, size := protowire.ConsumeField(rest)
		if size < 0 {
			return failf("The reply is not a health message")
		}
		if number == 1 && kind == protowire.VarintType {
			state, _ = protowire.ConsumeVarint(rest[1:])
		}
		rest = rest[size:]
	}
	switch state {
	case serving:
		return nil
	case notServing:
		return failf("The service reports NOT_SERVING")
	}
	return failf("The service reports that its state is unknown")
}
