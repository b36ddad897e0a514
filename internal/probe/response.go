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

// response is an HTTP response whose body has not been read yet.
type response struct {
	*http.Response
	*httpClient
	conn   *connection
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
	kept := resp.reusable() && resp.keepIdle(resp.Request.URL, resp.conn)
	if !kept {
		resp.conn.abort()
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

// drain reads a body that no assertion needs, because a body that stalls or breaks
// off is an outage too. It skips an event stream, which never ends.
func (resp *response) drain(limit int) error {
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream") {
		return nil
	}
	resp.activity = "reading the response"
	n, err := io.Copy(io.Discard, io.LimitReader(resp.Body, int64(limit)))
	if err != nil {
		return err
	}
	resp.complete = n < int64(limit)
	return nil
}

// read puts up to limit decoded bytes into got, as UTF-8. It stops early once
// the assertions in enough, if any, are certain to hold.
func (resp *response) read(got *responseData, limit int, enough []checkspec.Assertion) error {
	contentType := resp.Header.Get("Content-Type")
	var satisfied func([]byte) bool
	// A connection can be reused only if its body is read to the end.
	if enough != nil && (!resp.keepAlive || resp.ContentLength < 0) {
		satisfied = func(start []byte) bool { return satisfiedBy(resp.ctx, enough, httpbody.ToUTF8(start, contentType)) }
	}
	err := resp.readBytes(got, limit, satisfied)
	got.body = httpbody.ToUTF8(got.body, contentType)
	return err
}

func (resp *response) readBytes(got *responseData, limit int, satisfied func([]byte) bool) error {
	resp.activity = "reading the response"
	encoding := strings.Join(resp.Header["Content-Encoding"], ",")
	body, release, err := httpbody.Decode(resp.Body, encoding)
	defer release()
	if err != nil {
		return resp.endOfBody(err, encoding, satisfied != nil)
	}
	resp.buffer = bodies.Get().(*[]byte)
	*resp.buffer, err = readUntil(body, (*resp.buffer)[:0], limit+1, satisfied)
	got.body = (*resp.buffer)[:min(len(*resp.buffer), limit)]
	got.truncated = len(*resp.buffer) > limit
	if err != nil {
		return resp.endOfBody(err, encoding, satisfied != nil)
	}
	return nil
}

// endOfBody explains the error that ended the reading of a body. It returns nil for io.EOF.
func (resp *response) endOfBody(err error, encoding string, awaitedText bool) error {
	_, explained := errors.AsType[*checkerr.Error](err)
	networkFailure := isTimeout(err) || isConnectionClosed(err) || errors.Is(err, io.ErrUnexpectedEOF)
	switch {
	case errors.Is(err, io.EOF):
		resp.complete = resp.keepAlive && isAtEnd(resp.Body)
		return nil
	case isTimeout(err) && awaitedText:
		return resp.during("The expected text did not arrive", err)
	case encoding == "" || explained || networkFailure:
		return err
	}
	return checkerr.Failf("The response is marked as %s but cannot be decoded", resp.quote(encoding))
}

func isAtEnd(body io.Reader) bool {
	n, err := body.Read(make([]byte, 1))
	return n == 0 && errors.Is(err, io.EOF)
}

// readUntil appends to buf until limit, an error (io.EOF included), or satisfied says that it has enough.
func readUntil(src io.Reader, buf []byte, limit int, satisfied func([]byte) bool) ([]byte, error) {
	scanned := 0
	for len(buf) < limit {
		buf = slices.Grow(buf, 1024)
		n, err := src.Read(buf[len(buf):min(cap(buf), limit)])
		buf = buf[:len(buf)+n]
		if errors.Is(err, io.EOF) {
			return buf, err
		}
		// The budget keeps many small reads from costing quadratic time.
		withinBudget := scanned < 4*len(buf)+(1<<20)
		lastRead := err != nil
		if satisfied != nil && (withinBudget || lastRead) {
			scanned += len(buf)
			if satisfied(buf) {
				return buf, nil
			}
		}
		if err != nil {
			return buf, err
		}
	}
	return buf, nil
}

// sample reads, as evidence, whatever arrives quickly of a response that has already failed the check.
func (resp *response) sample(got *responseData) {
	_ = resp.conn.socket.SetReadDeadline(resp.deadlineAfter(sampleWait))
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
	excerpt := body[:min(len(body), evidenceWindow)]
	return fmt.Sprintf("%s %s\n%s\n%s", resp.Proto, checkspec.StatusText(resp.StatusCode), &head, excerpt)
}
