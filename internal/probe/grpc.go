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

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

// A gRPC message follows a compression flag and a four-byte length.
const grpcPrefixBytes = 5

// The status codes of gRPC that get their own message.
const (
	grpcOK               = "0"
	grpcNotFound         = "5"
	grpcPermissionDenied = "7"
	grpcUnimplemented    = "12"
	grpcUnauthenticated  = "16"
)

// checkGRPC frames its one call by hand, which keeps the gRPC runtime out of the binary.
func checkGRPC(r *run) error {
	options := r.Settings.GRPC
	target := &url.URL{Scheme: "http", Host: r.Settings.Target, Path: "/grpc.health.v1.Health/Check"}
	looksEncrypted := options.TLS != nil || target.Port() == "443"
	if options.Encryption == checkspec.EncryptTLS || (options.Encryption == checkspec.EncryptAuto && looksEncrypted) {
		target.Scheme = "https"
	}
	message := protowire.AppendString(protowire.AppendTag(nil, 1, protowire.BytesType), options.Service)
	request := httpRequest{
		method:  http.MethodPost,
		url:     target,
		headers: map[string]string{"Content-Type": "application/grpc", "Te": "trailers", "Accept-Encoding": "identity"},
		body:    string(append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message))), message...)),
	}
	maps.Copy(request.headers, options.Metadata)
	resp, err := (&httpClient{run: r, monitoredURL: target, tls: options.TLS, version: "2"}).open(request)
	if err != nil {
		return err
	}
	defer resp.close()
	if !strings.HasPrefix(resp.Header.Get("Content-Type"), "application/grpc") {
		return checkerr.Failf("The server responded with HTTP status %s instead of gRPC", checkspec.StatusText(resp.StatusCode))
	}
	var got responseData
	if err := resp.readBytes(&got, checkspec.MaxTextBytes, nil); err != nil {
		return err
	}
	field := func(name string) string { return cmp.Or(resp.Trailer.Get(name), resp.Header.Get(name)) }
	if status := field("Grpc-Status"); status != grpcOK {
		detail, _ := url.PathUnescape(field("Grpc-Message"))
		return checkerr.Failf("%s", r.explainGRPCStatus(status, detail))
	}
	return checkHealthMessage(got.body)
}

func (r *run) explainGRPCStatus(status, detail string) string {
	switch status {
	case grpcNotFound:
		return "The server does not know the service " + r.quote(r.Settings.GRPC.Service)
	case grpcUnimplemented:
		return "The server has no health service (grpc.health.v1.Health)"
	case grpcPermissionDenied, grpcUnauthenticated:
		return "The server refused the credentials: " + r.quote(detail)
	case "":
		return "The response has no gRPC status"
	}
	return fmt.Sprintf("The call failed with gRPC status %s: %s", status, r.quote(detail))
}

func checkHealthMessage(frame []byte) error {
	const serving, notServing = 1, 2
	var state uint64
	for rest := frame[min(len(frame), grpcPrefixBytes):]; len(rest) > 0; {
		number, kind, size := protowire.ConsumeField(rest)
		if size < 0 {
			return checkerr.Failf("The response is not a health message")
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
		return checkerr.Failf("The service reports NOT_SERVING")
	}
	return checkerr.Failf("The service reports that its state is unknown")
}
