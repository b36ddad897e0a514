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

// Report is the last run, according to a pulled response.
type Report struct {
	At     monitor.Instant
	Failed bool
	// Outcome is the outcome as it was written.
	Outcome string
}

var (
	successWords = []string{"success", "successful", "succeeded", "ok", "up", "true", "0", "done", "passed", "complete", "completed"}
	runningWords = []string{"start", "started", "running", "pending", "in_progress"}

	errStillRunning = errors.New("it says that the job is still running")
)

// ReadReport finds the outcome and its time in a response. Any outcome that is not a known word for success is a failure.
func ReadReport(pull *monitor.Pull, page checkspec.Page) (report Report, err error) {
	if page.StatusCode < 200 || page.StatusCode > 299 {
		return report, fmt.Errorf("it responded with status %d", page.StatusCode)
	}
	word, when, err := readOutcome(pull, page)
	if err != nil {
		return report, err
	}
	report.Outcome = text.Cut(strings.ToLower(text.Line(word)), 50)
	report.At = ParseTime(when)
	if report.At == 0 {
		return report, errors.New("the response contains no time, such as 1700000000 in success:1700000000")
	}
	if slices.Contains(runningWords, report.Outcome) {
		return report, errStillRunning
	}
	report.Failed = !slices.Contains(successWords, report.Outcome)
	return report, nil
}

// readOutcome returns the outcome and its time as the response spells them.
func readOutcome(pull *monitor.Pull, page checkspec.Page) (word, when string, err error) {
	const implied = "success"
	switch pull.Format {
	case monitor.PullLastModified:
		when = page.Header.Get("Last-Modified")
		if when == "" {
			return "", "", errors.New("the response has no Last-Modified header")
		}
		return implied, when, nil
	case monitor.PullJSON:
		when, err = page.JSONValue(pull.TimePath)
		if err != nil {
			return "", "", err
		}
		if pull.OutcomePath == "" {
			return implied, when, nil
		}
		word, err = page.JSONValue(pull.OutcomePath)
		return word, when, err
	}
	line, _, _ := strings.Cut(strings.TrimSpace(string(page.Body)), "\n")
	line = text.Line(line)
	if ParseTime(line) != 0 {
		return implied, line, nil
	}
	word, when, _ = strings.Cut(line, ":")
	return word, when, nil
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

// Pulled records a read of the URL that began at the given time. If the response
// reports a run that is not yet known, it returns a ping for the caller to record.
func (t *Tracker) Pulled(plan *Plan, at monitor.Instant, report Report, failure error) *Ping {
	t.PulledAt = max(t.PulledAt, at)
	t.PullRequestedAt = 0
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
		ping.Message = "its URL says “" + report.Outcome + "”"
	}
	return ping
}
