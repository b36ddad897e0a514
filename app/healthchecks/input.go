package healthchecks

import (
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/internal/domain/cron"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
	"stillup/internal/service/channels"
)

const (
	maxName    = 100
	maxWords   = 200
	maxTags    = 500
	maxDesc    = 10_000
	minSeconds = 60
)

// input is the body of a create or an update. What it leaves out is nil.
type input struct {
	name, slug, tags, desc, schedule, zone, methods *string
	start, success, failure                         *string
	timeout, grace                                  *int
	manualResume, filterBody, defaultFail           *bool
	channels                                        []uuid.UUID
	unique                                          []string
}

// reader reads fields with the protocol's strict types, and keeps the first problem.
type reader struct {
	body map[string]json.RawMessage
	err  error
}

func (d *reader) refuse(when bool, name, problem string) {
	if when && d.err == nil {
		d.err = invalid(name + " " + problem)
	}
}

func field[T any](d *reader, name, kind string) (value *T) {
	raw, present := d.body[name]
	if !present {
		return nil
	}
	if err := json.Unmarshal(raw, &value); err != nil {
		value = nil
	}
	d.refuse(value == nil, name, "is not "+kind)
	return value
}

func (d *reader) text(name string, limit int) *string {
	value := field[string](d, name, "a string")
	d.refuse(value != nil && utf8.RuneCountInString(*value) > limit, name, "is too long")
	return value
}

func (d *reader) seconds(name string) *int {
	value := field[int](d, name, "a number")
	d.refuse(value != nil && *value < minSeconds, name, "is too small")
	d.refuse(value != nil && *value > monitor.MaxIntervalSeconds, name, "is too large")
	return value
}

func (d *reader) flag(name string) *bool { return field[bool](d, name, "a boolean") }

func (r *request) readInput() (*input, error) {
	d := &reader{body: r.body}
	in := &input{
		name:         d.text("name", maxName),
		slug:         d.text("slug", maxName),
		tags:         d.text("tags", maxTags),
		desc:         d.text("desc", maxDesc),
		timeout:      d.seconds("timeout"),
		grace:        d.seconds("grace"),
		schedule:     d.text("schedule", maxName),
		zone:         d.text("tz", maxName),
		manualResume: d.flag("manual_resume"),
		methods:      d.text("methods", maxName),
		start:        d.text("start_kw", maxWords),
		success:      cmp.Or(d.text("success_kw", maxWords), d.text("subject", maxWords)),
		failure:      cmp.Or(d.text("failure_kw", maxWords), d.text("subject_fail", maxWords)),
		filterBody:   d.flag("filter_http_body"),
		defaultFail:  d.flag("filter_default_fail"),
	}
	// These two concern pings by email, which Stillup does not support.
	d.flag("filter_subject")
	d.flag("filter_body")
	in.check(d)
	if in.name != nil && in.slug == nil && r.version < 3 {
		in.slug = new(slugify(*in.name))
	}
	channels := d.text("channels", maxBodyBytes)
	if d.err != nil {
		return nil, d.err
	}
	if channels == nil {
		return in, nil
	}
	available, err := r.Channels.List(r.ctx, r.who)
	if err != nil {
		return nil, err
	}
	in.channels, err = chooseChannels(*channels, available)
	return in, err
}

func (in *input) check(d *reader) {
	d.refuse(in.slug != nil && !monitor.ValidSlug(*in.slug), "slug", "does not match pattern")
	d.refuse(in.methods != nil && *in.methods != "" && *in.methods != http.MethodPost, "methods", "has unexpected value")
	if in.schedule != nil {
		_, err := cron.Parse(*in.schedule, "")
		d.refuse(err != nil, "schedule", "is not a valid cron or OnCalendar expression")
	}
	if in.zone != nil {
		_, err := cron.Parse("@daily", *in.zone)
		d.refuse(err != nil, "tz", "is not a valid timezone")
	}
	if items := field[[]json.RawMessage](d, "unique", "an array"); items != nil {
		for _, raw := range *items {
			var name string
			_ = json.Unmarshal(raw, &name) // anything but a string is unexpected too
			known := slices.Contains([]string{"name", "slug", "tags", "timeout", "grace"}, name)
			d.refuse(!known, "an item in 'unique'", "has unexpected value")
			in.unique = append(in.unique, name)
		}
	}
}

var (
	notInSlug = regexp.MustCompile(`[^\w\s-]`)
	slugSpace = regexp.MustCompile(`[\s-]+`)
)

func slugify(name string) string {
	slug := notInSlug.ReplaceAllString(strings.ToLower(name), "")
	slug = slugSpace.ReplaceAllString(slug, "-")
	return strings.Trim(slug, "-_")
}

func chooseChannels(list string, available []channels.Channel) ([]uuid.UUID, error) {
	ids := []uuid.UUID{}
	if list == "*" {
		for _, c := range available[:min(len(available), monitor.MaxChannels)] {
			ids = append(ids, c.ID)
		}
	}
	if list == "*" || list == "" {
		return ids, nil
	}
	for name := range strings.SplitSeq(list, ",") {
		matches := slices.DeleteFunc(slices.Clone(available), func(c channels.Channel) bool { return c.Name != name && c.ID.String() != name })
		switch {
		case name == "":
			return nil, badRequest("empty channel identifier")
		case len(matches) == 0:
			return nil, badRequest("invalid channel identifier: " + name)
		case len(matches) > 1:
			return nil, badRequest("non-unique channel identifier: " + name)
		}
		ids = append(ids, matches[0].ID)
	}
	return ids, nil
}

func set[T any](to, from *T) {
	if from != nil {
		*to = *from
	}
}

func (in *input) apply(spec *monitor.Spec) {
	settings := spec.Heartbeat
	set(&spec.Name, in.name)
	set(&settings.Slug, in.slug)
	set(&settings.Notes, in.desc)
	set(settings.GraceSeconds, in.grace)
	set(&settings.Timezone, in.zone)
	set(&settings.Schedule, in.schedule)
	if in.schedule == nil && in.timeout != nil {
		settings.Schedule = ""
		spec.IntervalSeconds = *in.timeout
	}
	if in.tags != nil {
		spec.Tags = splitTags(*in.tags)
	}
	if in.channels != nil {
		spec.Channels = in.channels
	}
	if in.manualResume != nil {
		settings.ResumeOnPing = !*in.manualResume
	}
	if in.methods != nil {
		settings.PostOnly = *in.methods != ""
	}
	settings.Keywords = cmp.Or(settings.Keywords, &monitor.Keywords{Off: true})
	in.applyKeywords(settings.Keywords)
}

func (in *input) applyKeywords(k *monitor.Keywords) {
	setList := func(to *[]string, from *string) {
		if from != nil {
			*to = strings.Split(*from, ",")
		}
	}
	setList(&k.Start, in.start)
	setList(&k.Success, in.success)
	setList(&k.Failure, in.failure)
	set(&k.FailUnmatched, in.defaultFail)
	if in.filterBody != nil {
		k.Off = !*in.filterBody
	}
}

func splitTags(typed string) []string { return strings.Fields(strings.ReplaceAll(typed, ",", " ")) }

// matches reports whether the check equals the input in each of its unique fields.
func (in *input) matches(c check) bool {
	equal := map[string]bool{
		"name":    in.name != nil && text.Line(*in.name) == c.Spec.Name,
		"slug":    in.slug != nil && *in.slug == c.Spec.Heartbeat.Slug,
		"timeout": in.timeout != nil && *in.timeout == c.Spec.IntervalSeconds,
		"grace":   in.grace != nil && *in.grace == *c.Spec.Heartbeat.GraceSeconds,
	}
	if in.tags != nil {
		tags, err := monitor.NormalizeTags(splitTags(*in.tags))
		equal["tags"] = err == nil && slices.Equal(tags, c.Spec.Tags)
	}
	return !slices.ContainsFunc(in.unique, func(name string) bool { return !equal[name] })
}
