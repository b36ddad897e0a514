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

// Spec is everything that a person says about a monitor.
type Spec struct {
	Name string `json:"name,omitempty" label:"Name" doc:"What alerts call it; the target unless set."`
	checkspec.Settings
	Heartbeat        *Heartbeat  `json:"heartbeat,omitempty" label:"Heartbeat" doc:"Options of the heartbeat type."`
	Tags             []string    `json:"tags,omitempty" label:"Tags" doc:"Words to filter and route by."`
	Paused           bool        `json:"paused,omitempty" label:"Paused" doc:"A paused monitor is not checked."`
	Channels         []uuid.UUID `json:"channels,omitempty" format:"uuid" label:"Channels" doc:"Where its alerts go. Left out at creation, the workspace's default channels."`
	IntervalSeconds  int         `json:"interval_seconds,omitempty" minimum:"1" label:"Interval (seconds)" placeholder:"60" doc:"Time between checks; 60 unless set."`
	RetrySeconds     int         `json:"retry_seconds,omitempty" minimum:"1" label:"Recheck after (seconds)" placeholder:"5" advanced:"true" doc:"How soon a failure is checked again until it is confirmed; 5 unless set."`
	FailThreshold    int         `json:"fail_threshold,omitempty" minimum:"1" label:"Failures before down" placeholder:"2" advanced:"true" doc:"Failed runs in a row that make it down; 2 unless set."`
	RecoverThreshold int         `json:"recover_threshold,omitempty" minimum:"1" label:"Successes before up" placeholder:"1" advanced:"true" doc:"Good runs in a row that make it up again; 1 unless set."`
	Locations        []string    `json:"locations,omitempty" label:"Locations" advanced:"true" doc:"Where it is checked from; every shared location unless set."`
	Quorum           int         `json:"quorum,omitempty" label:"Quorum" advanced:"true" doc:"How many locations must see a failure; a majority of those that report unless set."`
	DependsOn        []uuid.UUID `json:"depends_on,omitempty" format:"uuid" label:"Depends on" advanced:"true" doc:"While one of these monitors is down, this one's alerts are held."`
	AlertEveryFlap   bool        `json:"alert_every_flap,omitempty" label:"Alert on every change" advanced:"true" doc:"Keep alerting when it goes down and up over and over, rather than say once that it is flapping."`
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

// Polled reports whether the scheduler orders checks for the monitor.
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
	if most := cmp.Or(len(s.Locations), MaxLocations); s.Quorum < 0 || s.Quorum > most {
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

// idSet keeps an empty list apart from a missing one.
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
