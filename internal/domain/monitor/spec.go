package monitor

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/cron"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
)

// Limits of a monitor's settings.
const (
	MaxName            = 200
	MaxTags            = 20
	MaxTagLength       = 50
	MaxChannels        = 50
	MaxLocations       = 16
	MaxParents         = 10
	MaxThreshold       = 20
	MaxIntervalSeconds = 365 * 24 * 60 * 60
	MaxRetrySeconds    = 3600
)

const (
	defaultIntervalSeconds  = 60
	defaultRetrySeconds     = 5
	defaultFailThreshold    = 2
	defaultRecoverThreshold = 1
)

// Spec is a monitor's settings.
type Spec struct {
	Name string `json:"name,omitempty" label:"Name" doc:"The name that alerts use. The default is the target."`
	checkspec.Settings
	Heartbeat        *Heartbeat  `json:"heartbeat,omitempty" label:"Heartbeat" doc:"These options apply when the type is heartbeat."`
	Tags             []string    `json:"tags,omitempty" label:"Tags" doc:"Tags are used to filter monitors and to route their alerts."`
	Paused           bool        `json:"paused,omitempty" label:"Paused" doc:"A paused monitor is not checked."`
	Channels         []uuid.UUID `json:"channels,omitempty" format:"uuid" label:"Channels" doc:"The channels that receive its alerts. A new monitor that leaves this out gets the workspace's default channels."`
	IntervalSeconds  int         `json:"interval_seconds,omitempty" minimum:"1" label:"Interval (seconds)" placeholder:"60" doc:"The time between checks. The default is 60 for most types."`
	RetrySeconds     int         `json:"retry_seconds,omitempty" minimum:"1" label:"Recheck after (seconds)" placeholder:"5" advanced:"true" doc:"How soon a failed check is repeated until the failure is confirmed. The default is 5."`
	FailThreshold    int         `json:"fail_threshold,omitempty" minimum:"1" label:"Failures before down" placeholder:"2" advanced:"true" doc:"The monitor goes down after this many failed checks in a row. The default is 2."`
	RecoverThreshold int         `json:"recover_threshold,omitempty" minimum:"1" label:"Successes before up" placeholder:"1" advanced:"true" doc:"The monitor recovers after this many successful checks in a row. The default is 1."`
	Locations        []string    `json:"locations,omitempty" label:"Locations" advanced:"true" doc:"The locations that check it. The default is every shared location."`
	Quorum           int         `json:"quorum,omitempty" label:"Quorum" advanced:"true" doc:"How many locations must see a failure. The default is a majority of those that report."`
	DependsOn        []uuid.UUID `json:"depends_on,omitempty" format:"uuid" label:"Depends on" advanced:"true" doc:"While one of these monitors is down, this one's alerts are held."`
	AlertEveryFlap   bool        `json:"alert_every_flap,omitempty" label:"Alert on every change" advanced:"true" doc:"Send every alert while the monitor goes down and up repeatedly, instead of one alert that says it is flapping."`
}

// Normalize cleans the spec, fills in defaults and names every bad field.
func (s *Spec) Normalize() error {
	var bad fault.Fields
	s.normalizeKind(&bad)
	s.normalizeName(&bad)
	s.normalizeTiming(&bad)
	s.normalizeLocations(&bad)

	var err error
	s.Tags, err = NormalizeTags(s.Tags)
	bad.Merge("tags", err)
	s.Channels = idSet(&bad, "channels", s.Channels, MaxChannels)
	s.DependsOn = idSet(&bad, "depends_on", s.DependsOn, MaxParents)
	return bad.Err()
}

// Polled reports whether the scheduler queues checks for the monitor.
func (s *Spec) Polled() bool { return s.Type != TypeHeartbeat }

// Destinations counts each location too, since an agent is handed the secrets of its monitors.
func (s *Spec) Destinations() []fields.Destination {
	if !s.Polled() {
		return nil
	}
	all := s.Settings.Destinations()
	for _, typed := range s.Locations {
		name, _ := ParseLocation(typed)
		all = append(all, fields.Destination{Field: "locations", Host: name})
	}
	return all
}

// Interval is the time between regular runs.
func (s *Spec) Interval() time.Duration { return seconds(s.IntervalSeconds) }

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

func (s *Spec) normalizeName(bad *fault.Fields) {
	s.Name = text.Line(s.Name)
	if s.Name == "" {
		// A query may hold a token, and the name travels to every channel.
		target, _, _ := strings.Cut(s.DisplayTarget(), "?")
		target = strings.TrimPrefix(strings.TrimPrefix(target, "https://"), "http://")
		s.Name = text.Cut(cmp.Or(strings.TrimSuffix(target, "/"), s.Type), MaxName)
	}
	if utf8.RuneCountInString(s.Name) > MaxName {
		bad.Add("name", "must be at most %d characters", MaxName)
	}
}

func (s *Spec) normalizeTiming(bad *fault.Fields) {
	bounded := func(name string, value *int, fallback, most int) {
		*value = cmp.Or(*value, fallback)
		if *value < 1 || *value > most {
			bad.Add(name, "must be from 1 to %d", most)
		}
	}
	bounded("interval_seconds", &s.IntervalSeconds, defaultIntervalSeconds, MaxIntervalSeconds)
	bounded("retry_seconds", &s.RetrySeconds, defaultRetrySeconds, MaxRetrySeconds)
	bounded("fail_threshold", &s.FailThreshold, defaultFailThreshold, MaxThreshold)
	bounded("recover_threshold", &s.RecoverThreshold, defaultRecoverThreshold, MaxThreshold)
}

func (s *Spec) normalizeLocations(bad *fault.Fields) {
	if len(s.Locations) > MaxLocations {
		bad.Add("locations", "must list at most %d locations", MaxLocations)
		return
	}
	for i, typed := range s.Locations {
		name, err := ParseLocation(typed)
		bad.Merge("locations", err)
		s.Locations[i] = name
	}
	slices.Sort(s.Locations)
	s.Locations = slices.Compact(s.Locations)
	most := cmp.Or(len(s.Locations), MaxLocations)
	if s.Quorum < 0 || s.Quorum > most {
		bad.Add("quorum", "must be from 1 to the number of locations, %d", most)
	}
}

// NormalizeTags returns the tags trimmed, in lower case, sorted and without repeats.
func NormalizeTags(typed []string) ([]string, error) {
	var tags []string
	for _, tag := range typed {
		tag = strings.ToLower(text.Line(tag))
		if tag != "" {
			tags = append(tags, tag)
		}
		if utf8.RuneCountInString(tag) > MaxTagLength || strings.Contains(tag, ",") {
			return typed, fmt.Errorf("must each be at most %d characters, without commas", MaxTagLength)
		}
	}
	slices.Sort(tags)
	tags = slices.Compact(tags)
	if len(tags) > MaxTags {
		return typed, fmt.Errorf("must be at most %d", MaxTags)
	}
	return tags, nil
}

// idSet sorts IDs and drops repeats. An empty list stays distinct from a nil one.
func idSet(bad *fault.Fields, name string, ids []uuid.UUID, most int) []uuid.UUID {
	slices.SortFunc(ids, CompareIDs)
	ids = slices.Compact(ids)
	if len(ids) > most {
		bad.Add(name, "must list at most %d", most)
	}
	return ids
}

// CompareIDs orders ids as PostgreSQL does.
func CompareIDs(a, b uuid.UUID) int { return bytes.Compare(a[:], b[:]) }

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

// normalizeKind applies the rules of the monitor's type.
func (s *Spec) normalizeKind(bad *fault.Fields) {
	s.Type = strings.ToLower(strings.TrimSpace(s.Type))
	if s.Polled() {
		bad.Merge("", s.Settings.Normalize())
		for i, field := range *bad {
			if field.Name == "type" {
				(*bad)[i].Cause += ", " + TypeHeartbeat // checkspec lists only the polled types.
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
	own := *cmp.Or(s.Heartbeat, &Heartbeat{}) // It is copied, because several specs may share it.
	s.Heartbeat = &own
	bad.Merge("heartbeat", own.normalize(seconds(cmp.Or(s.IntervalSeconds, defaultIntervalSeconds))))
}
