package healthchecks

import (
	"cmp"
	"crypto/sha1" //nolint:gosec // the protocol identifies checks by SHA-1; it protects nothing
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"

	"stillup/internal/domain/monitor"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/monitors"
)

const timeLayout = "2006-01-02T15:04:05-07:00"

// check is a heartbeat with its token.
type check struct {
	monitors.Monitor
	token string
}

// uniqueKey names the check to a read-only key, which must not learn the token.
func (c *check) uniqueKey() string {
	digits := strings.ReplaceAll(c.token, "-", "")
	// A short token, such as one imported from another product, could be found from its hash by brute force.
	if len(digits) < 32 {
		digits = hex.EncodeToString(c.ID[8:])
	}
	sum := sha1.Sum([]byte(digits[:16])) //nolint:gosec // as above
	return hex.EncodeToString(sum[:])
}

type checkJSON struct {
	Name              string  `json:"name"`
	Slug              string  `json:"slug"`
	Tags              string  `json:"tags"`
	Desc              string  `json:"desc"`
	Grace             int     `json:"grace"`
	Pings             int64   `json:"n_pings"`
	Status            string  `json:"status"`
	Started           bool    `json:"started"`
	LastPing          *string `json:"last_ping"`
	NextPing          *string `json:"next_ping"`
	ManualResume      bool    `json:"manual_resume"`
	Methods           string  `json:"methods"`
	Subject           string  `json:"subject"`
	SubjectFail       string  `json:"subject_fail"`
	StartWords        string  `json:"start_kw"`
	SuccessWords      string  `json:"success_kw"`
	FailureWords      string  `json:"failure_kw"`
	FilterSubject     bool    `json:"filter_subject"`
	FilterBody        bool    `json:"filter_body"`
	FilterHTTPBody    bool    `json:"filter_http_body"`
	FilterDefaultFail bool    `json:"filter_default_fail"`
	BadgeURL          string  `json:"badge_url"`
	LastDuration      *int    `json:"last_duration,omitempty"`
	UniqueKey         string  `json:"unique_key,omitempty"`
	UUID              string  `json:"uuid,omitempty"`
	PingURL           string  `json:"ping_url,omitempty"`
	UpdateURL         string  `json:"update_url,omitempty"`
	PauseURL          string  `json:"pause_url,omitempty"`
	ResumeURL         string  `json:"resume_url,omitempty"`
	Channels          *string `json:"channels,omitempty"`
	Timeout           int     `json:"timeout,omitempty"`
	Schedule          string  `json:"schedule,omitempty"`
	Timezone          string  `json:"tz,omitempty"`
}

func statusOf(state monitor.State) string {
	switch state {
	case monitor.Unknown:
		return "new"
	case monitor.Late:
		return "grace"
	case monitor.Down, monitor.Paused:
		return string(state)
	default:
		return "up"
	}
}

func timestamp(at monitor.Instant) *string {
	if at == 0 {
		return nil
	}
	return new(at.Time().Format(timeLayout))
}

func (r *request) checkURL(c *check) string {
	return fmt.Sprint(r.PublicURL, "/api/v", r.version, "/checks/", c.token)
}

func (r *request) describe(c *check) (checkJSON, error) {
	timing, err := heartbeats.TimingOf(&c.Monitor)
	if err != nil {
		return checkJSON{}, err
	}
	settings := c.Spec.Heartbeat
	started := timing.StartedAt()
	words := cmp.Or(settings.Keywords, &monitor.Keywords{Off: true})
	out := checkJSON{
		Name:              c.Spec.Name,
		Slug:              settings.Slug,
		Tags:              strings.Join(c.Spec.Tags, " "),
		Desc:              settings.Notes,
		Grace:             *settings.GraceSeconds,
		Pings:             timing.Pings,
		Status:            statusOf(c.Status.State),
		Started:           started != 0,
		LastPing:          timestamp(timing.LastPing),
		ManualResume:      !settings.ResumeOnPing,
		StartWords:        strings.Join(words.Start, ","),
		SuccessWords:      strings.Join(words.Success, ","),
		FailureWords:      strings.Join(words.Failure, ","),
		FilterHTTPBody:    !words.Off,
		FilterDefaultFail: words.FailUnmatched,
		Schedule:          settings.Schedule,
		Timezone:          settings.Timezone,
		BadgeURL:          r.checkBadgeURL(c.ID),
	}
	if c.Status.State != monitor.Down {
		out.NextPing = timestamp(monitor.Soonest(timing.Due, started))
		if out.Started && r.version == 1 {
			out.Status = "started"
		}
	}
	if settings.PostOnly {
		out.Methods = http.MethodPost
	}
	if settings.Schedule == "" {
		out.Timeout = c.Spec.IntervalSeconds
	}
	if timing.LastDuration > 0 {
		out.LastDuration = new(int(timing.LastDuration.Seconds()))
	}
	r.addAccess(c, &out)
	return out, nil
}

func (r *request) addAccess(c *check, out *checkJSON) {
	if c.PingURL == "" {
		out.UniqueKey = c.uniqueKey()
		return
	}
	channels := make([]string, len(c.Spec.Channels))
	for i, id := range c.Spec.Channels {
		channels[i] = id.String()
	}
	out.UUID = c.token
	out.PingURL = c.PingURL
	out.UpdateURL = r.checkURL(c)
	out.Channels = new(strings.Join(channels, ","))
	out.PauseURL = out.UpdateURL + "/pause"
	out.ResumeURL = out.UpdateURL + "/resume"
}
