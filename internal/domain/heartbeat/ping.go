// Package heartbeat derives a monitor's state from a job's pings, and from the lack of them.
// It uses no clock, database or network.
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

// MethodPull is recorded as the method of an outcome that Stillup read itself.
const MethodPull = "PULL"

// Ping is one request from a job.
type Ping struct {
	Kind Kind `cbor:"1,keyasint"`
	// At is the server's time, which is the only one that counts. SentAt is the sender's, if it sent one.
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

// Skew is how far the sender's clock is ahead, and false if it sent no time.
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
func (p *Ping) Filter(settings *monitor.Heartbeat) {
	switch {
	case p.Ignored != "":
	case p.isPreview():
		p.Ignored = IgnoredPreview
	case settings.Mode == monitor.ModePull:
		p.Ignored = IgnoredPullOnly
	case settings.PostOnly && p.Method != http.MethodPost:
		p.Ignored = IgnoredMethod
	case settings.Keywords != nil && !settings.Keywords.Off:
		p.matchKeywords(settings.Keywords)
	}
}

func (p *Ping) matchKeywords(keywords *monitor.Keywords) {
	contains := func(word string) bool { return bytes.Contains(p.Body, []byte(word)) }
	failure := slices.IndexFunc(keywords.Failure, contains)
	switch {
	case failure >= 0:
		p.Kind = Fail
		p.Message = "its output contains “" + keywords.Failure[failure] + "”"
	case slices.ContainsFunc(keywords.Success, contains):
		p.Kind = Success
	case slices.ContainsFunc(keywords.Start, contains):
		p.Kind = Start
	case keywords.FailUnmatched:
		p.Kind = Fail
		p.Message = "its output contains no keyword"
	default:
		p.Ignored = IgnoredNoKeyword
	}
}
