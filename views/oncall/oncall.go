// Package oncall draws rotations, escalation policies and contact methods.
package oncall

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
	oncallservice "stillup/internal/service/oncall"
	"stillup/views/ui"
)

// The addresses of the pages that have no id.
const (
	Home         = "/on-call"
	ContactsPath = "/settings/contact-methods"
)

// RotationURL is the address of a rotation's page.
func RotationURL(id uuid.UUID) string { return Home + "/rotations/" + id.String() }

func policyURL(id uuid.UUID) string { return Home + "/policies/" + id.String() }

// Team is the people, rotations and channels that an escalation can notify.
type Team struct {
	People    oncallservice.People
	Rotations []oncallservice.Rotation
	Channels  []ui.Option
}

// Editor is the form of a rotation or a policy. Its ID is zero for a new one.
type Editor struct {
	ui.Form
	Team
	ID uuid.UUID
}

func (e Editor) title(noun string) string {
	if e.ID == uuid.Nil {
		return "New " + noun
	}
	return "Edit " + noun
}

// PolicyFields describes a policy's form.
var PolicyFields = fields.Of(reflect.TypeFor[oncallservice.PolicySpec]())

var (
	rotationFields = fields.Of(reflect.TypeFor[oncallservice.RotationSpec]())
	stepFields     = fields.Of(reflect.TypeFor[oncall.Step]())
)

func only(all []fields.Field, names ...string) []fields.Field {
	return slices.DeleteFunc(slices.Clone(all), func(f fields.Field) bool { return !slices.Contains(names, f.Name) })
}

func peopleOptions(people oncallservice.People) (options []ui.Option) {
	for _, p := range people {
		options = append(options, ui.Option{Value: p.ID.String(), Label: p.Email})
	}
	return options
}

func (t Team) rotationOptions() (options []ui.Option) {
	for _, r := range t.Rotations {
		options = append(options, ui.Option{Value: r.ID.String(), Label: r.Name})
	}
	return options
}

func hasOption(options []ui.Option, value string) bool {
	return slices.ContainsFunc(options, func(o ui.Option) bool { return o.Value == value })
}

// withChosen adds the chosen values that the options lack, so that saving a form never silently drops one.
func withChosen(options []ui.Option, label string, chosen ...string) []ui.Option {
	for _, value := range chosen {
		if value != "" && !hasOption(options, value) {
			options = append(slices.Clip(options), ui.Option{Value: value, Label: label})
		}
	}
	return options
}

func (t Team) targets(step oncall.Step) string {
	var names []string
	add := func(options []ui.Option, ids []uuid.UUID, prefix string) {
		for _, o := range options {
			if slices.Contains(ids, uuid.MustParse(o.Value)) {
				names = append(names, prefix+o.Label)
			}
		}
	}
	add(t.rotationOptions(), step.Rotations, "On call for ")
	add(peopleOptions(t.People), step.People, "")
	add(t.Channels, step.Channels, "")
	return cmp.Or(strings.Join(names, ", "), "Nobody (this step’s recipients were removed)")
}

func minutes(n int) string { return text.Duration(time.Duration(n) * time.Minute) }

func stepTiming(step oncall.Step) string {
	timing := "Immediately"
	if step.DelayMinutes > 0 {
		timing = "After " + minutes(step.DelayMinutes)
	}
	if !step.Hours.IsZero() {
		timing += " · " + step.Hours.String()
	}
	return timing
}

func scope(p oncallservice.Policy) string {
	if p.AllMonitors {
		return "All monitors"
	}
	var parts []string
	if len(p.Tags) > 0 {
		parts = append(parts, "monitors tagged "+strings.Join(p.Tags, " or "))
	}
	if len(p.Monitors) > 0 {
		parts = append(parts, ui.Count(len(p.Monitors), "selected monitor"))
	}
	return ui.Sentence(cmp.Or(strings.Join(parts, ", and "), "no monitors yet"))
}

func repetition(p oncallservice.Policy) string {
	switch p.Rounds {
	case 0:
		return "The policy repeats after " + minutes(p.RepeatMinutes) + ", until someone acknowledges."
	case 1:
		return "The policy does not repeat."
	}
	return "The policy repeats after " + minutes(p.RepeatMinutes) + ", for up to " + ui.Count(p.Rounds, "round") + "."
}

func handoverSchedule(r oncallservice.Rotation) string {
	day := "daily"
	if r.Period == "weekly" {
		if first, err := time.Parse(time.DateOnly, r.StartDate); err == nil {
			day = "on " + first.Weekday().String() + "s"
		}
	}
	return "Hands over " + day + " at " + r.Handover + ", " + r.Timezone
}
