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

// checkGRPC frames its one call by hand, which keeps the gRPC runtime out of the binary.
func checkGRPC(r *run) error {
	o := r.Settings.GRPC
	u := &url.URL{Scheme: "http", Host: r.Settings.Target, Path: "/grpc.health.v1.Health/Check"}
	if o.Encryption == checkspec.EncryptTLS || o.Encryption == checkspec.EncryptAuto && (o.TLS != nil || u.Port() == "443") {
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
	resp, err := (&httpClient{run: r, home: u, tls: o.TLS, version: "2"}).open(c)
	if err != nil {
		return err
	}
	defer resp.close()
	if !strings.HasPrefix(resp.Header.Get("Content-Type"), "application/grpc") {
		return checkerr.Failf("The server answered with HTTP status %s, not in gRPC", checkspec.StatusText(resp.StatusCode))
	}
	var got responseData
	if err := resp.readBytes(&got, checkspec.MaxTextBytes, nil); err != nil {
		return err
	}
	field := func(name string) string { return cmp.Or(resp.Trailer.Get(name), resp.Header.Get(name)) }
	if status := field("Grpc-Status"); status != "0" {
		detail, _ := url.PathUnescape(field("Grpc-Message"))
		return checkerr.Failf("%s", r.explainGRPCStatus(status, detail))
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
			return checkerr.Failf("The reply is not a health message")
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
