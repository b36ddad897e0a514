package probe

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fields"
	"stillup/internal/probe/checkerr"
	"stillup/internal/probe/httpbody"
)

const (
	// sampleWait bounds the wait for evidence when the check has already failed.
	sampleWait       = 500 * time.Millisecond
	maxPooledBody    = 256 << 10
	maxHeaderExcerpt = 700
)

var bodies = sync.Pool{New: func() any { return new(make([]byte, 0, 4096)) }}

// response is a reply whose body is still on the connection.
type response struct {
	*http.Response
	*httpClient
	link   *link
	limit  io.LimitedReader
	reader *bufio.Reader
	buffer *[]byte
	began  time.Time
	// complete is set once the body has been read to its end.
	complete bool
}

// close releases the connection and the bytes that read returned.
func (resp *response) close() {
	if !resp.began.IsZero() {
		addSince(&resp.result.Transfer, resp.began)
	}
	if !resp.reusable() || !resp.keepIdle(resp.Request.URL, resp.link) {
		resp.link.hangUp()
	}
	if resp.reader != nil {
		resp.reader.Reset(nil)
		readers.Put(resp.reader)
	} else if resp.Response != nil {
		resp.Body.Close()
	}
	if resp.buffer != nil && cap(*resp.buffer) <= maxPooledBody {
		bodies.Put(resp.buffer)
	}
}

func (resp *response) reusable() bool {
	return resp.complete && resp.reader != nil && resp.reader.Buffered() == 0 && !resp.Close
}

// drain reads a body that nothing looks at, because one that stalls or breaks
// off is an outage too. An event stream is not meant to end.
func (resp *response) drain(limit int) error {
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream") {
		return nil
	}
	resp.doing = "reading the reply"
	n, err := io.Copy(io.Discard, io.LimitReader(resp.Body, int64(limit)))
	resp.complete = err == nil && n < int64(limit)
	return err
}

// read puts up to limit decoded bytes into got, as UTF-8. It stops early once
// the assertions in enough, if any, are certain to hold.
func (resp *response) read(got *responseData, limit int, enough []checkspec.Assertion) error {
	contentType := resp.Header.Get("Content-Type")
	var settled func([]byte) bool
	// A kept connection needs the end of a body that has one.
	if enough != nil && (!resp.keepAlive || resp.ContentLength < 0) {
		settled = func(start []byte) bool { return settledBy(resp.ctx, enough, httpbody.ToUTF8(start, contentType)) }
	}
	err := resp.readBytes(got, limit, settled)
	got.body = httpbody.ToUTF8(got.body, contentType)
	return err
}

func (resp *response) readBytes(got *responseData, limit int, settled func([]byte) bool) error {
	resp.doing = "reading the reply"
	encoding := strings.Join(resp.Header["Content-Encoding"], ",")
	body, release, err := httpbody.Decode(resp.Body, encoding)
	defer release()
	if err == nil {
		resp.buffer = bodies.Get().(*[]byte)
		*resp.buffer, err = readUntil(body, (*resp.buffer)[:0], limit+1, settled)
		got.body = (*resp.buffer)[:min(len(*resp.buffer), limit)]
		got.truncated = len(*resp.buffer) > limit
	}
	_, worded := errors.AsType[*checkerr.Error](err)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		resp.complete = err != nil && resp.keepAlive && isAtEnd(resp.Body)
		return nil
	case isTimeout(err) && settled != nil:
		return resp.during("The expected text did not arrive", err)
	case encoding == "" || worded || isTimeout(err) || isHangUp(err) || errors.Is(err, io.ErrUnexpectedEOF):
		return err
	}
	return checkerr.Failf("The reply is marked as %s but cannot be decoded", resp.quote(encoding))
}

func isAtEnd(body io.Reader) bool {
	n, err := body.Read(make([]byte, 1))
	return n == 0 && errors.Is(err, io.EOF)
}

// readUntil appends to buf until limit, an error (io.EOF included), or settled says that it has enough.
func readUntil(src io.Reader, buf []byte, limit int, settled func([]byte) bool) ([]byte, error) {
	scanned := 0
	for len(buf) < limit {
		buf = slices.Grow(buf, 1024)
		n, err := src.Read(buf[len(buf):min(cap(buf), limit)])
		buf = buf[:len(buf)+n]
		if errors.Is(err, io.EOF) {
			return buf, err
		}
		// The budget keeps many small reads from costing quadratic time.
		if settled != nil && (err != nil || scanned < 4*len(buf)+(1<<20)) {
			scanned += len(buf)
			if settled(buf) {
				return buf, nil
			}
		}
		if err != nil {
			return buf, err
		}
	}
	return buf, nil
}

// sample reads what comes quickly of a reply that has already failed the check.
func (resp *response) sample(got *responseData) {
	_ = resp.link.socket.SetReadDeadline(resp.within(sampleWait))
	_ = resp.read(got, evidenceWindow, nil)
	resp.complete = false
}

// evidence shows the status line, the headers that hold no credentials, and the start of the body.
func (resp *response) evidence(body []byte) string {
	var head strings.Builder
	for _, name := range slices.Sorted(maps.Keys(resp.Header)) {
		value := strings.Join(resp.Header[name], ", ")
		switch {
		case fields.IsCredential(name) && name != "Www-Authenticate":
			value = hidden
		case name == "Location":
			value = checkspec.MaskURL(value)
		case len(value) > 200:
			continue
		}
		if head.Len()+len(name)+len(value) < maxHeaderExcerpt {
			fmt.Fprintf(&head, "%s: %s\n", name, value)
		}
	}
	return fmt.Sprintf("%s %s\n%s\n%s", resp.Proto, checkspec.StatusText(resp.StatusCode), &head, body[:min(len(body), evidenceWindow)])
}
