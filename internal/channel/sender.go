package channel

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"stillup/internal/email"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
	"stillup/internal/netguard"
)

const (
	// Timeout bounds one attempt.
	Timeout          = 15 * time.Second
	maxResponseBytes = 64 << 10
	maxErrorChars    = 300

	jsonType = "application/json"
	formType = "application/x-www-form-urlencoded"
)

// Failure is an attempt that did not deliver. Its text contains no secret.
type Failure struct {
	Cause string
	// Permanent is true when trying again cannot help.
	Permanent bool
	// RetryAfter is the wait that the service asked for, if any.
	RetryAfter time.Duration

	status   int
	response []byte
}

func (f *Failure) Error() string { return f.Cause }

// Sender owns what all channels share: the guard, the deadline, the meaning of
// statuses, and keeping secrets out of errors.
type Sender struct {
	client *http.Client
	email  *email.Sender
	now    func() time.Time
}

// NewSender dials through the guard, as far as reach allows.
func NewSender(guard *netguard.Guard, reach netguard.Reach, emailSender *email.Sender, now func() time.Time) *Sender {
	return &Sender{
		email: emailSender,
		now:   now,
		client: &http.Client{
			Transport: &http.Transport{
				DialContext:            guard.Dialer(reach).DialContext,
				ForceAttemptHTTP2:      true,
				MaxIdleConnsPerHost:    16,
				IdleConnTimeout:        4 * time.Second,
				MaxResponseHeaderBytes: maxResponseBytes,
			},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// Send makes one attempt, and returns nil if it delivered.
func (s *Sender) Send(ctx context.Context, config Config, alert Alert) *Failure {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	err := config.Send(ctx, s, alert)
	if err == nil {
		return nil
	}
	failure, ok := errors.AsType[*Failure](err)
	if !ok {
		failure = failureOf(err)
	}
	failure.Cause = redact(failure.Cause, config)
	failure.response = nil
	failure.Cause = text.Cut(text.Line(failure.Cause), maxErrorChars)
	return failure
}

// redact also hides the parts of a secret URL, since servers echo the path that they were asked for.
func redact(cause string, config Config) string {
	const shortestKey = 8
	for _, secret := range fields.Secrets(config) {
		parts := strings.FieldsFunc(secret, func(r rune) bool { return strings.ContainsRune("/?&=:@, \n", r) })
		parts = slices.DeleteFunc(parts, func(part string) bool { return len(part) < shortestKey })
		for _, part := range append([]string{secret}, parts...) {
			cause = strings.ReplaceAll(cause, part, fields.Hidden)
			if decoded, err := url.QueryUnescape(part); err == nil {
				cause = strings.ReplaceAll(cause, decoded, fields.Hidden)
			}
		}
	}
	return cause
}

func failureOf(err error) *Failure {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err // The URL may be a secret.
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return &Failure{Cause: "no response within " + text.Duration(Timeout)}
	}
	_, refused := errors.AsType[*netguard.RefusedError](err)
	return &Failure{Cause: err.Error(), Permanent: refused}
}

// request is one call to a vendor. The default method is POST.
type request struct {
	method, url string
	header      http.Header
}

func (s *Sender) sendJSON(ctx context.Context, r request, payload any) error {
	_, err := s.exchangeJSON(ctx, r, payload)
	return err
}

func (s *Sender) exchangeJSON(ctx context.Context, r request, payload any) (status int, err error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false) // An escape takes six bytes, which count against size limits.
	if err := encoder.Encode(payload); err != nil {
		return 0, fmt.Errorf("encode the request: %w", err)
	}
	return s.do(ctx, r, jsonType, body.Bytes())
}

func (s *Sender) sendForm(ctx context.Context, r request, form url.Values) error {
	_, err := s.do(ctx, r, formType, []byte(form.Encode()))
	return err
}

// do sends one request and turns any response other than 2xx into a Failure.
func (s *Sender) do(ctx context.Context, r request, contentType string, body []byte) (status int, err error) {
	req, err := http.NewRequestWithContext(ctx, cmp.Or(r.method, http.MethodPost), r.url, bytes.NewReader(body))
	if err != nil {
		return 0, &Failure{Cause: "the channel's URL is not valid", Permanent: true}
	}
	req.Header.Set("User-Agent", "Stillup")
	req.Header.Set("Content-Type", contentType)
	maps.Copy(req.Header, r.header)
	resp, err := s.client.Do(req)
	if err != nil {
		return 0, err
	}
	defer resp.Body.Close()
	response, _ := io.ReadAll(io.LimitReader(resp.Body, maxResponseBytes))
	status = resp.StatusCode
	if status/100 == 2 {
		return status, nil
	}
	return status, &Failure{
		Cause:      strings.TrimSuffix(fmt.Sprintf("responded with %d %s: %s", status, http.StatusText(status), response), ": "),
		Permanent:  status < 500 && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout,
		RetryAfter: s.retryAfter(resp.Header.Get("Retry-After")),
		status:     status,
		response:   response,
	}
}

// responseField reads one value from the JSON of a vendor's error response.
func responseField(err error, path string) gjson.Result {
	if failure, ok := errors.AsType[*Failure](err); ok {
		return gjson.GetBytes(failure.response, path)
	}
	return gjson.Result{}
}

// throttled sets the wait after a 429, for vendors that do not state it in Retry-After.
func throttled(err error, seconds float64) error {
	if failure, ok := errors.AsType[*Failure](err); ok && failure.status == http.StatusTooManyRequests {
		failure.RetryAfter = max(failure.RetryAfter, time.Duration(min(seconds, 86400)*float64(time.Second)))
	}
	return err
}

func (s *Sender) retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return at.Sub(s.now())
	}
	return 0
}
