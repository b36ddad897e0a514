package monitor

import (
	"cmp"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"stillup/internal/domain/cron"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// TypeHeartbeat is the type of a monitor that waits for a job's pings.
const TypeHeartbeat = "heartbeat"

// The ways in which a heartbeat learns of its job's runs.
const (
	ModePush   = "push"
	ModePull   = "pull"
	ModeHybrid = "hybrid"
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
	Schedule           string    `json:"schedule,omitempty" label:"Schedule" placeholder:"30 2 * * *" doc:"A cron or systemd OnCalendar expression. Without one, the job is expected once per interval."`
	Timezone           string    `json:"timezone,omitempty" label:"Time zone" placeholder:"UTC" doc:"The time zone of the machine that runs the job, such as Europe/Berlin."`
	GraceSeconds       *int      `json:"grace_seconds,omitempty" label:"Grace (seconds)" doc:"How long a ping may be late, and how long a started job may run. The default is a tenth of the period, but at least a minute and at most an hour."`
	MaxDurationSeconds int       `json:"max_duration_seconds,omitempty" label:"Duration limit (seconds)" doc:"A run that takes longer than this after its start ping is reported as too slow."`
	Slug               string    `json:"slug,omitempty" label:"Slug" advanced:"true" placeholder:"nightly-backup" doc:"The heartbeat's name in ping URLs of the form /ping/KEY/SLUG."`
	Notes              string    `json:"notes,omitempty" label:"Notes" advanced:"true" widget:"textarea" doc:"What the job is, and what to do when it fails."`
	PostOnly           bool      `json:"post_only,omitempty" label:"Count POST requests only" advanced:"true" doc:"Other methods are logged and ignored."`
	ResumeOnPing       bool      `json:"resume_on_ping,omitempty" label:"Resume on a ping" advanced:"true" doc:"A success or failure ping resumes the heartbeat if it is paused."`
	Keywords           *Keywords `json:"keywords,omitempty" label:"Keywords" advanced:"true" doc:"Words in the ping's body, instead of its URL, decide what the ping means."`
	Mode               string    `json:"mode,omitempty" label:"Mode" advanced:"true" enum:"push,pull,hybrid" doc:"Push waits for pings. Pull reads a URL regularly. Hybrid waits for pings, and reads the URL before it alerts."`
	Pull               *Pull     `json:"pull,omitempty" label:"Pull" advanced:"true" doc:"The URL at which the job publishes the outcome of its last run."`
}

// Keywords are looked for in a ping's body, in the order of the fields, case-sensitively.
type Keywords struct {
	Failure       []string `json:"failure,omitempty" label:"Failure words" doc:"A ping that contains any of these words is a failure."`
	Success       []string `json:"success,omitempty" label:"Success words" doc:"A ping that contains any of these words is a success."`
	Start         []string `json:"start,omitempty" label:"Start words" doc:"A ping that contains any of these words starts a run."`
	FailUnmatched bool     `json:"fail_unmatched,omitempty" label:"No match is a failure" doc:"A ping that contains none of the words is a failure. Otherwise it is ignored."`
	Off           bool     `json:"off,omitempty" label:"Switch the keywords off" doc:"Keep the words without using them."`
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
		h.Schedule = "@daily" // A placeholder, so that an invalid time zone is still rejected.
	}
	parsed, err := cron.Parse(h.Schedule, h.Timezone)
	if err != nil {
		for _, field := range fault.As(err).Fields {
			bad.Add(strings.Replace(field.Name, cron.FieldExpression, "schedule", 1), "%s", field.Cause)
		}
		h.clearSchedule()
		return 0
	}
	if !scheduled {
		h.clearSchedule()
		return 0
	}
	h.Schedule = parsed.Expression()
	h.Timezone = parsed.Timezone()
	// The runs are counted from a fixed day, so that the same settings always get the same default.
	if runs := parsed.Upcoming(time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), 2); len(runs) == 2 {
		return runs[1].Sub(runs[0])
	}
	return 24 * time.Hour
}

func (h *Heartbeat) clearSchedule() {
	h.Schedule = ""
	h.Timezone = ""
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

// Why a heartbeat is down.
const (
	ReasonMissed  = "missed"
	ReasonFailed  = "failed"
	ReasonHung    = "hung"
	ReasonTooSlow = "too_slow"
)

var reasonWords = map[string]string{
	ReasonMissed: "did not run", ReasonFailed: "ran and failed",
	ReasonHung: "started and hung", ReasonTooSlow: "took longer than its limit",
}

// ReasonText continues a sentence that starts with a heartbeat's name. It is empty for an unknown reason.
func ReasonText(reason string) string { return reasonWords[reason] }
