// Package httpbody decompresses HTTP response bodies and converts them to UTF-8.
package httpbody

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"io"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/net/html/charset"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

const (
	maxEncodings = 3
	// maxLayerBytes stops an inner layer that keeps expanding without producing output.
	maxLayerBytes = 2 * checkspec.MaxBodyKB << 10
	// maxZstdWindow is the limit for HTTP in RFC 9659.
	maxZstdWindow = 8 << 20
)

var (
	bufferedReaders = sync.Pool{New: func() any { return bufio.NewReader(nil) }}
	gzipReaders     = sync.Pool{New: func() any { return new(gzip.Reader) }}
	brotliReaders   = sync.Pool{New: func() any { return brotli.NewReader(nil) }}
	zstdReaders     = sync.Pool{New: func() any {
		// With a concurrency of one it starts no goroutines. The options are valid.
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		return d
	}}
)

// Decode undoes a Content-Encoding. An empty body gives io.EOF, whatever its encoding. Call release even after an error.
func Decode(body io.Reader, encoding string) (decoded io.Reader, release func(), err error) {
	if encoding == "" {
		return body, func() {}, nil
	}
	var releases []func()
	release = func() {
		for _, f := range releases {
			f()
		}
	}
	layers := strings.Split(strings.ToLower(encoding), ",")
	if len(layers) > maxEncodings {
		return nil, release, checkerr.Failf("The response is compressed more than %d times", maxEncodings)
	}
	for _, layer := range slices.Backward(layers) {
		src := bufferedReaders.Get().(*bufio.Reader)
		src.Reset(io.LimitReader(body, maxLayerBytes))
		releases = append(releases, func() {
			src.Reset(nil)
			bufferedReaders.Put(src)
		})
		if _, err := src.Peek(1); err != nil {
			return nil, release, err
		}
		decoder, pool, err := decodeLayer(src, strings.TrimSpace(layer))
		if pool != nil {
			releases = append(releases, func() { pool.Put(decoder) })
		}
		if err != nil {
			return nil, release, err
		}
		body = decoder
	}
	return body, release, nil
}

func decodeLayer(src *bufio.Reader, encoding string) (io.Reader, *sync.Pool, error) {
	switch encoding {
	case "gzip", "x-gzip":
		r := gzipReaders.Get().(*gzip.Reader)
		return r, &gzipReaders, r.Reset(src)
	case "br":
		r := brotliReaders.Get().(*brotli.Reader)
		return r, &brotliReaders, r.Reset(src)
	case "zstd":
		r := zstdReaders.Get().(*zstd.Decoder)
		return r, &zstdReaders, r.Reset(src)
	case "deflate":
		// The standard asks for a zlib wrapper; some servers leave it out.
		if hasZlibHeader(src) {
			r, err := zlib.NewReader(src)
			return r, nil, err
		}
		return flate.NewReader(src), nil, nil
	}
	return src, nil, nil // Browsers also ignore unknown encodings, such as "identity", "none" and "utf-8".
}

// hasZlibHeader checks the compression method and the checksum of the first two bytes (RFC 1950).
func hasZlibHeader(src *bufio.Reader) bool {
	head, _ := src.Peek(2)
	return len(head) == 2 && head[0]&0x0f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0
}

// ToUTF8 converts a body from the character set that its header, BOM or meta tag names.
func ToUTF8(body []byte, contentType string) []byte {
	lower := strings.ToLower(contentType)
	namesOtherCharset := strings.Contains(lower, "charset") && !strings.Contains(lower, "utf-8")
	if !namesOtherCharset && isUTF8(body) {
		return bytes.TrimPrefix(body, []byte("\ufeff"))
	}
	encoding, name, _ := charset.DetermineEncoding(body, contentType)
	if name != "utf-8" {
		if converted, err := encoding.NewDecoder().Bytes(body); err == nil {
			body = converted
		}
	}
	return bytes.TrimPrefix(body, []byte("\ufeff"))
}

// isUTF8 allows for a last character that a limit cut in two.
func isUTF8(b []byte) bool {
	const smallestLimit = 1024
	for i := len(b) - 1; len(b) >= smallestLimit && i > len(b)-utf8.UTFMax; i-- {
		if !utf8.FullRune(b[i:]) {
			return utf8.Valid(b[:i])
		}
	}
	return utf8.Valid(b)
}
