// Package heartbeat is how a job's pings and silences become a state. It is
// pure: no clock, database or network.
package heartbeat

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
)

// MaxBody is how many bytes of a ping's body are kept.
const MaxBody = 100_000

// Kind is what a ping says.
type Kind string

// The kinds of ping.
const (
	Success Kind = "success"
	Start   Kind = "start"
	Fail    Kind = "fail"
	Log     Kind = "log"
)

// MethodPull stands as the method of an outcome that Stillup read itself.
const MethodPull = "PULL"

// Ping is one word from a job.
type Ping struct {
	Kind Kind `cbor:"1,keyasint"`
	// At is the server's time, which alone decides. SentAt is the sender's, if it told.
	At       monitor.Instant `cbor:"2,keyasint"`
	SentAt   monitor.Instant `cbor:"3,keyasint,omitempty"`
	RunID    uuid.UUID       `cbor:"4,keyasint,omitzero"`
	ExitCode *int            `cbor:"5,keyasint,omitempty"`
	// Duration is what the sender reported, or else the time since the run's start.
	Duration time.Duration `cbor:"6,keyasint,omitempty"`
	// Message is a line that the sender gave as the cause.
	Message   string `cbor:"7,keyasint,omitempty"`
	Method    string `cbor:"8,keyasint,omitempty"`
	HTTPS     bool   `cbor:"9,keyasint,omitempty"`
	Address   string `cbor:"10,keyasint,omitempty"`
	UserAgent string `cbor:"11,keyasint,omitempty"`
	// Ignored says why the ping did not count.
	Ignored string `cbor:"12,keyasint,omitempty"`
	// Problem says what was wrong with the run that the ping ended.
	Problem string `cbor:"13,keyasint,omitempty"`
	Body    []byte `cbor:"14,keyasint,omitempty"`
}

// Why a ping is ignored.
const (
	IgnoredPreview   = "a link preview"
	IgnoredMethod    = "not a POST"
	IgnoredNoKeyword = "no keyword matched"
	IgnoredPaused    = "paused"
	IgnoredRepeat    = "a repeat"
	IgnoredPullOnly  = "the mode is pull"
)

// Ends reports whether the ping counted as the end of a run.
func (p *Ping) Ends() bool { return p.Ignored == "" && (p.Kind == Success || p.Kind == Fail) }

// Skew is how far the sender's clock is ahead, and false if it did not tell.
func (p *Ping) Skew() (time.Duration, bool) { return p.SentAt.Sub(p.At), p.SentAt != 0 }

// Result is an ended run in the shape of a check.
func (p *Ping) Result() monitor.Result {
	verdict := monitor.VerdictOf(p.Problem == "", false, false)
	return monitor.Result{Verdict: verdict, CheckedAt: p.At, Error: p.Problem, Duration: p.Duration}
}

// Parts of the User-Agent of services that fetch any link that is pasted into them.
var previewAgents = []string{
	"slackbot", "slack-imgproxy", "discordbot", "telegrambot", "twitterbot", "whatsapp", "facebookexternalhit", "linkedinbot",
	"skypeuripreview", "microsoftpreview", "bingpreview", "mattermost-bot", "zulipurlpreview", "synapse (bot", "google-pagerenderer",
	"googlebot", "bingbot", "applebot", "iframely", "embedly",
}

func (p *Ping) isPreview() bool {
	if p.Method != http.MethodGet && p.Method != http.MethodHead {
		return false
	}
	agent := strings.ToLower(p.UserAgent)
	return slices.ContainsFunc(previewAgents, func(part string) bool { return strings.Contains(agent, part) })
}

// Filter applies the heartbeat's settings, which may change the ping's kind or have it ignored.
func (p *Ping) Filter(h *monitor.Heartbeat) {
	switch {
	case p.Ignored != "":
	case p.isPreview():
		p.Ignored = IgnoredPreview
	case h.Mode == monitor.ModePull:
		p.Ignored = IgnoredPullOnly
	case h.PostOnly && p.Method != http.MethodPost:
		p.Ignored = IgnoredMethod
	case h.Keywords != nil && !h.Keywords.Off:
		p.matchKeywords(h.Keywords)
	}
}

func (p *Ping) matchKeywords(k *monitor.Keywords) {
	holds := func(word string) bool { return bytes.Contains(p.Body, []byte(word)) }
	switch failure := slices.IndexFunc(k.Failure, holds); {
	case failure >= 0:
		p.Kind = Fail
		p.Message = "its output holds “" + k.Failure[failure] + "”"
	case slices.ContainsFunc(k.Success, holds):
		p.Kind = Success
	case slices.ContainsFunc(k.Start, holds):
		p.Kind = Start
	case k.FailUnmatched:
		p.Kind = Fail
		p.Message = "its output holds no keyword"
	default:
		p.Ignored = IgnoredNoKeyword
	}
}
