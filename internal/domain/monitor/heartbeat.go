package monitor

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/cron"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// TypeHeartbeat is the type of a monitor that waits for a job's pings.
const TypeHeartbeat = "heartbeat"

// How a heartbeat hears of its job.
const (
	ModePush   = "push"
	ModePull   = "pull"
	ModeHybrid = "hybrid"
)

// Where a pulled reply holds the outcome and its time.
const (
	PullText         = "text"
	PullJSON         = "json"
	PullLastModified = "last_modified"
)

const (
	maxNotes        = 10_000
	maxKeywords     = 100
	maxKeywordBytes = 800
)

var slugPattern = regexp.MustCompile(`^[a-z0-9_-]{0,100}$`)

// ValidSlug reports whether a heartbeat can have the slug, which may be empty.
func ValidSlug(slug string) bool { return slugPattern.MatchString(slug) }

// Heartbeat says when a job is expected, and how its pings are read.
type Heartbeat struct {
	Schedule           string    `json:"schedule,omitempty" label:"Schedule" placeholder:"30 2 * * *" doc:"A cron or systemd OnCalendar expression. Without one, interval_seconds is the period."`
	Timezone           string    `json:"timezone,omitempty" label:"Time zone" placeholder:"UTC" doc:"The zone of the machine that runs the job, such as Europe/Berlin."`
	GraceSeconds       *int      `json:"grace_seconds,omitempty" label:"Grace (seconds)" doc:"How long a ping may be late, and a started job may run. Unless set, a tenth of the period, from a minute to an hour."`
	MaxDurationSeconds int       `json:"max_duration_seconds,omitempty" label:"Duration limit (seconds)" doc:"A run that takes longer from its start ping alerts as too slow."`
	Slug               string    `json:"slug,omitempty" label:"Slug" advanced:"true" placeholder:"nightly-backup" doc:"Names it in /ping/KEY/SLUG."`
	Notes              string    `json:"notes,omitempty" label:"Notes" advanced:"true" widget:"textarea" doc:"What the job is, and what to do when it fails."`
	PostOnly           bool      `json:"post_only,omitempty" label:"Count POST requests only" advanced:"true" doc:"Other methods are logged and ignored."`
	ResumeOnPing       bool      `json:"resume_on_ping,omitempty" label:"Resume on a ping" advanced:"true" doc:"A success or failure ends a pause."`
	Keywords           *Keywords `json:"keywords,omitempty" label:"Keywords" advanced:"true" doc:"Let words in the body, rather than the URL, say what a ping means."`
	Mode               string    `json:"mode,omitempty" label:"Mode" advanced:"true" enum:"push,pull,hybrid" doc:"Push waits for pings, pull reads a URL, and hybrid reads it only before it would alert."`
	Pull               *Pull     `json:"pull,omitempty" label:"Pull" advanced:"true" doc:"Where the job leaves its last outcome."`
}

// Keywords are looked for in a ping's body, in the order of the fields, with letter case.
type Keywords struct {
	Failure       []string `json:"failure,omitempty" label:"Failure words" doc:"Any of these makes it a failure."`
	Success       []string `json:"success,omitempty" label:"Success words" doc:"Any of these makes it a success."`
	Start         []string `json:"start,omitempty" label:"Start words" doc:"Any of these makes it a start."`
	FailUnmatched bool     `json:"fail_unmatched,omitempty" label:"No match is a failure" doc:"Otherwise such a ping is ignored."`
	Off           bool     `json:"off,omitempty" label:"Switch the keywords off" doc:"Keep the words without using them."`
}

// Pull is a URL whose reply holds a job's last outcome and its time.
type Pull struct {
	URL         string            `json:"url,omitempty" label:"URL" secret:"userinfo" placeholder:"https://example.com/backup-status.txt" doc:"Read with GET."`
	Format      string            `json:"format,omitempty" label:"Format" enum:"text,json,last_modified" doc:"Text such as success:1700000000, a JSON document, or the Last-Modified header."`
	TimePath    string            `json:"time_path,omitempty" label:"JSON path of the time" placeholder:"last_run.finished_at" doc:"Unix seconds or milliseconds, or RFC 3339."`
	OutcomePath string            `json:"outcome_path,omitempty" label:"JSON path of the outcome" placeholder:"last_run.status" doc:"Without it, every run is a success."`
	Headers     map[string]string `json:"headers,omitempty" label:"Headers" secret:"true" doc:"Request headers to add."`
}

// DisplayTarget is what is watched, without secrets: for a heartbeat, its schedule in words.
func (s *Spec) DisplayTarget() string {
	if s.Polled() || s.Heartbeat == nil {
		return s.Settings.DisplayTarget()
	}
	if parsed, err := cron.Parse(s.Heartbeat.Schedule, s.Heartbeat.Timezone); err == nil {
		return parsed.Describe() + " (" + parsed.Timezone() + ")"
	}
	return "Every " + text.Duration(s.Interval())
}

// normalizeKind hands the settings to the rules of their type.
func (s *Spec) normalizeKind(bad *fault.Fields) {
	s.Type = strings.ToLower(strings.TrimSpace(s.Type))
	if s.Polled() {
		bad.Merge("", s.Settings.Normalize())
		for i, field := range *bad {
			if field.Name == "type" {
				(*bad)[i].Cause += ", " + TypeHeartbeat // to the list of those that probe knows
			}
		}
		if s.Heartbeat != nil {
			bad.Add("heartbeat", "does not apply to a check of type %s", s.Type)
		}
		return
	}
	if strings.TrimSpace(s.Target) != "" {
		bad.Add("target", "does not apply to a heartbeat; to read a URL, set heartbeat.pull.url")
	}
	if len(s.Assertions) > 0 {
		bad.Add("assertions", "do not apply to a heartbeat; see heartbeat.keywords")
	}
	s.Settings = checkspec.Settings{Type: TypeHeartbeat}
	s.Locations = nil
	s.Quorum = 0
	s.Name = cmp.Or(text.Line(s.Name), "Heartbeat")
	s.FailThreshold = cmp.Or(s.FailThreshold, 1)
	own := *cmp.Or(s.Heartbeat, &Heartbeat{}) // a copy, since drafts may share one
	s.Heartbeat = &own
	bad.Merge("heartbeat", own.normalize(seconds(cmp.Or(s.IntervalSeconds, defaultIntervalSeconds))))
}

func (h *Heartbeat) normalize(period time.Duration) error {
	var bad fault.Fields
	period = cmp.Or(h.normalizeSchedule(&bad), period)
	if h.GraceSeconds == nil {
		h.GraceSeconds = new(int(between(period/10, time.Minute, time.Hour).Seconds()))
	}
	if *h.GraceSeconds < 0 || *h.GraceSeconds > MaxIntervalSeconds {
		bad.Add("grace_seconds", "must be from 0 to %d", MaxIntervalSeconds)
	}
	if h.MaxDurationSeconds < 0 || h.MaxDurationSeconds > MaxIntervalSeconds {
		bad.Add("max_duration_seconds", "must be from 1 to %d", MaxIntervalSeconds)
	}
	h.Slug = strings.ToLower(text.Line(h.Slug))
	if !ValidSlug(h.Slug) {
		bad.Add("slug", "must be at most 100 letters, digits, hyphens and underscores")
	}
	h.Notes = strings.TrimSpace(text.Storable(h.Notes))
	if utf8.RuneCountInString(h.Notes) > maxNotes {
		bad.Add("notes", "must be at most %d characters", maxNotes)
	}
	h.normalizeKeywords(&bad)
	h.normalizePull(&bad)
	return bad.Err()
}

// normalizeSchedule returns the usual time between runs, or zero without a schedule.
func (h *Heartbeat) normalizeSchedule(bad *fault.Fields) time.Duration {
	scheduled := text.Line(h.Schedule) != ""
	if !scheduled {
		h.Schedule = "@daily" // so that a wrong zone is still refused
	}
	parsed, err := cron.Parse(h.Schedule, h.Timezone)
	if err != nil {
		for _, field := range fault.As(err).Fields {
			bad.Add(strings.Replace(field.Name, cron.FieldExpression, "schedule", 1), "%s", field.Cause)
		}
	}
	if err != nil || !scheduled {
		h.Schedule = ""
		h.Timezone = ""
		return 0
	}
	h.Schedule = parsed.Expression()
	h.Timezone = parsed.Timezone()
	// From a fixed day, so that the same settings always get the same default.
	if runs := parsed.Upcoming(time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), 2); len(runs) == 2 {
		return runs[1].Sub(runs[0])
	}
	return 24 * time.Hour
}

func (h *Heartbeat) normalizeKeywords(bad *fault.Fields) {
	if h.Keywords == nil {
		return
	}
	clean := func(name string, typed []string) (words []string) {
		for _, word := range typed {
			word = strings.TrimSpace(text.Storable(word))
			if word != "" {
				words = append(words, word)
			}
		}
		if len(words) > maxKeywords || len(strings.Join(words, "")) > maxKeywordBytes {
			bad.Add("keywords."+name, "must be at most %d words and %d bytes", maxKeywords, maxKeywordBytes)
		}
		return words
	}
	k := *h.Keywords
	k.Failure = clean("failure", k.Failure)
	k.Success = clean("success", k.Success)
	k.Start = clean("start", k.Start)
	h.Keywords = &k
	if len(k.Failure)+len(k.Success)+len(k.Start) == 0 && !k.FailUnmatched {
		h.Keywords = nil
	}
}

func (h *Heartbeat) normalizePull(bad *fault.Fields) {
	p := *cmp.Or(h.Pull, &Pull{})
	h.Mode = strings.ToLower(text.Line(h.Mode))
	if h.Mode == "" {
		h.Mode = ModePush
		if p.URL != "" {
			h.Mode = ModePull
		}
	}
	if !slices.Contains([]string{ModePush, ModePull, ModeHybrid}, h.Mode) {
		bad.Add("mode", "must be one of push, pull, hybrid")
	}
	h.Pull = &p
	if strings.TrimSpace(p.URL) == "" && h.Mode == ModePush {
		h.Pull = nil
		return
	}
	if h.Mode == ModePush {
		bad.Add("mode", "must be pull or hybrid for the pull URL to be read; or remove that URL")
	}
	bad.Merge("pull", p.normalize())
}

func (p *Pull) normalize() error {
	var bad fault.Fields
	p.URL = strings.TrimSpace(p.URL)
	p.TimePath = text.Line(p.TimePath)
	p.OutcomePath = text.Line(p.OutcomePath)
	p.Format = strings.ToLower(text.Line(p.Format))
	if p.Format == "" {
		p.Format = PullText
		if p.TimePath != "" {
			p.Format = PullJSON
		}
	}
	if !slices.Contains([]string{PullText, PullJSON, PullLastModified}, p.Format) {
		bad.Add("format", "must be one of text, json, last_modified")
	}
	request := checkspec.Settings{Type: "http", Target: p.URL, Options: checkspec.Options{HTTP: &checkspec.HTTP{Headers: p.Headers}}}
	if err := fault.As(request.Normalize()); err != nil {
		for _, field := range err.Fields {
			name := "url"
			if field.Name == "http.headers" {
				name = "headers"
			}
			bad.Add(name, "%s", field.Cause)
		}
	} else if !strings.Contains(p.URL, "://") {
		// Only a whole URL has its password masked.
		scheme, _, _ := strings.Cut(request.Target, "://")
		p.URL = scheme + "://" + p.URL
	}
	if p.Format == PullJSON {
		bad.Merge("time_path", checkspec.CheckJSONPath(p.TimePath))
		bad.Merge("outcome_path", checkspec.CheckJSONPath(cmp.Or(p.OutcomePath, "$")))
	}
	return bad.Err()
}

// Why a heartbeat is down.
const (
	ReasonMissed  = "missed"
	ReasonFailed  = "failed"
	ReasonHung    = "hung"
	ReasonTooSlow = "too_slow"
)

var reasonWords = map[string]string{
	ReasonMissed: "did not run", ReasonFailed: "ran and failed", ReasonHung: "started and hung", ReasonTooSlow: "took longer than its limit",
}

// ReasonWords reads on from a heartbeat's name, and is empty for any other reason.
func ReasonWords(reason string) string { return reasonWords[reason] }
