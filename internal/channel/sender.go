package channel

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"stillup/internal/fields"
	"stillup/internal/mail"
	"stillup/internal/netguard"
	"stillup/internal/text"
)

const (
	// Timeout bounds one attempt.
	Timeout       = 15 * time.Second
	maxReplyBytes = 64 << 10
	maxErrorChars = 300
	maxURLBytes   = 2048
)

// Failure is an attempt that did not deliver. Its text holds no secret.
type Failure struct {
	Cause string
	// Permanent is true when trying again cannot help.
	Permanent bool
	// RetryAfter is the wait that the service asked for, if any.
	RetryAfter time.Duration
}

func (f *Failure) Error() string { return f.Cause }

// Sender owns what all channels share: the guard, the deadline, the meaning of
// statuses, and keeping secrets out of errors.
type Sender struct {
	client *http.Client
	mail   *mail.Sender
	now    func() time.Time
}

// NewSender dials through the guard, as far as reach allows.
func NewSender(guard *netguard.Guard, reach netguard.Reach, mailer *mail.Sender, now func() time.Time) *Sender {
	return &Sender{mail: mailer, now: now, client: &http.Client{
		Transport: &http.Transport{
			DialContext: guard.Dialer(reach).DialContext, ForceAttemptHTTP2: true,
			MaxIdleConnsPerHost: 16, IdleConnTimeout: 4 * time.Second, MaxResponseHeaderBytes: maxReplyBytes,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Send makes one attempt, and returns nil if it delivered.
func (s *Sender) Send(ctx context.Context, config Config, a Alert) *Failure {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	err := config.Send(ctx, s, a)
	if err == nil {
		return nil
	}
	failure, ok := errors.AsType[*Failure](err)
	if !ok {
		failure = explain(err)
	}
	for _, secret := range fields.Secrets(config) {
		failure.Cause = strings.ReplaceAll(failure.Cause, secret, fields.Hidden)
	}
	failure.Cause = text.Cut(text.Line(failure.Cause), maxErrorChars)
	return failure
}

func explain(err error) *Failure {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err // the URL may be the secret
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return &Failure{Cause: "no answer within " + text.Duration(Timeout)}
	}
	_, refused := errors.AsType[*netguard.RefusedError](err)
	return &Failure{Cause: err.Error(), Permanent: refused}
}

// do sends one request and turns any reply but 2xx into a Failure.
func (s *Sender) do(ctx context.Context, method, target string, header http.Header, body []byte) error {
	req, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return &Failure{Cause: "the channel's URL is not valid", Permanent: true}
	}
	req.Header = header
	req.Header.Set("User-Agent", "Stillup")
	resp, err := s.client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	reply, _ := io.ReadAll(io.LimitReader(resp.Body, maxReplyBytes))
	status := resp.StatusCode
	if status/100 == 2 {
		return nil
	}
	return &Failure{
		Cause:      strings.TrimSuffix(fmt.Sprintf("answered %d %s: %s", status, http.StatusText(status), reply), ": "),
		Permanent:  status < 500 && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout,
		RetryAfter: s.retryAfter(resp.Header.Get("Retry-After")),
	}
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

// normalizeURL checks a URL that alerts are sent to.
func normalizeURL(raw *string) error {
	*raw = strings.TrimSpace(*raw)
	u, err := url.Parse(*raw)
	switch {
	case *raw == "":
		return errors.New("is required")
	case len(*raw) > maxURLBytes:
		return fmt.Errorf("must be at most %d bytes", maxURLBytes)
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return errors.New("must be a URL that starts with https:// or http://")
	}
	return nil
}
