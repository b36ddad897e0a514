package heartbeat

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

// Report is the last run, as a pulled reply tells it.
type Report struct {
	At     monitor.Instant
	Failed bool
	// Word is the outcome as it was written.
	Word string
}

var (
	successWords = []string{"success", "successful", "succeeded", "ok", "up", "true", "0", "done", "passed", "complete", "completed"}
	runningWords = []string{"start", "started", "running", "pending", "in_progress"}

	errStillRunning = errors.New("it says that the job is still running")
)

// ReadReport finds the outcome and its time in a reply. Any outcome that is not a known word for success is a failure.
func ReadReport(pull *monitor.Pull, page checkspec.Page) (r Report, err error) {
	if page.StatusCode < 200 || page.StatusCode > 299 {
		return r, fmt.Errorf("it answered with status %d", page.StatusCode)
	}
	var when string
	word := "success"
	switch pull.Format {
	case monitor.PullLastModified:
		when = page.Header.Get("Last-Modified")
		if when == "" {
			return r, errors.New("the reply has no Last-Modified header")
		}
	case monitor.PullJSON:
		when, err = page.JSONValue(pull.TimePath)
		if err == nil && pull.OutcomePath != "" {
			word, err = page.JSONValue(pull.OutcomePath)
		}
		if err != nil {
			return r, err
		}
	default:
		line, _, _ := strings.Cut(strings.TrimSpace(string(page.Body)), "\n")
		when = text.Line(line)
		if ParseTime(when) == 0 {
			word, when, _ = strings.Cut(when, ":")
		}
	}
	r.Word = text.Cut(strings.ToLower(text.Line(word)), 50)
	r.At = ParseTime(when)
	if r.At == 0 {
		return r, errors.New("the reply holds no time, such as 1700000000 in success:1700000000")
	}
	if slices.Contains(runningWords, r.Word) {
		return r, errStillRunning
	}
	r.Failed = !slices.Contains(successWords, r.Word)
	return r, nil
}

// ParseTime reads Unix seconds or milliseconds, RFC 3339 or an HTTP date. It is zero for anything else.
func ParseTime(typed string) monitor.Instant {
	typed = strings.TrimSpace(typed)
	if typed == "" {
		return 0
	}
	if n, err := strconv.ParseFloat(typed, 64); err == nil {
		switch {
		case n >= 1e8 && n < 1e11:
			return monitor.Instant(n * 1000)
		case n >= 1e11 && n < 1e14:
			return monitor.Instant(n)
		}
		return 0
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02 15:04:05Z07:00", http.TimeFormat} {
		if at, err := time.Parse(layout, typed); err == nil && at.Unix() > 0 {
			return monitor.At(at)
		}
	}
	return 0
}

// Pulled notes a read of the URL that began at the given time. It returns a
// ping to Take if the reply tells of a run that is not yet known.
func (t *Tracker) Pulled(plan *Plan, at monitor.Instant, report Report, failure error) *Ping {
	t.PulledAt = max(t.PulledAt, at)
	t.PullAskedAt = 0
	t.PullError = ""
	if failure != nil {
		// A URL that never works must alert too.
		t.PullError = text.Cut(text.Line(failure.Error()), 300)
		if t.From == 0 && !t.Paused {
			t.expect(plan, at)
		}
		return nil
	}
	known := report.At == t.Reported || min(report.At, at) <= t.LastPing
	t.Reported = report.At
	if known {
		return nil
	}
	ping := &Ping{Kind: Success, At: min(report.At, at), Method: MethodPull}
	if report.At > at {
		ping.SentAt = report.At
	}
	if report.Failed {
		ping.Kind = Fail
		ping.Message = "its URL says “" + report.Word + "”"
	}
	return ping
}
