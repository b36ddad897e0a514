package importer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/text"
)

const maxNotes = 40

// builder checks each item by the product's own rules, so that a bad one is listed and the rest go on.
type builder struct {
	Plan
	Options
	index map[uuid.UUID]int
	// repeats counts the different items that gave the same identity.
	repeats map[uuid.UUID]int
	// steps counts the records that were looked at, whether or not they gave an item.
	steps int
}

func newBuilder(options Options) *builder {
	return &builder{Options: options, index: map[uuid.UUID]int{}, repeats: map[uuid.UUID]int{}}
}

func (b *builder) full() bool { return len(b.Items) > MaxItems || b.steps > 10*MaxItems }

func (b *builder) note(format string, args ...any) { b.Notes = addNote(b.Notes, format, args) }

func (it *Item) note(format string, args ...any) { it.Notes = addNote(it.Notes, format, args) }

func addNote(notes []string, format string, args []any) []string {
	note := text.Cut(text.Line(fmt.Sprintf(format, args...)), 500)
	if len(notes) >= maxNotes {
		note = "More was left out than can be listed."
	}
	if slices.Contains(notes, note) {
		return notes
	}
	return append(notes, note)
}

// skip keeps the first reason.
func (it *Item) skip(format string, args ...any) {
	it.Skipped = cmp.Or(it.Skipped, text.Cut(text.Line(fmt.Sprintf(format, args...)), 500))
}

func (it *Item) refuse(err error) {
	if err != nil {
		it.skip("%s.", err)
	}
}

func originOf(identity ...string) uuid.UUID {
	var joined []byte
	for _, part := range identity {
		joined = append(append(joined, norm.NFKC.String(text.Line(part))...), 0)
	}
	return uuid.NewSHA1(uuid.NameSpaceURL, joined)
}

// add returns the item's origin, which is zero if it is skipped. The identity is what stays the same when the file is saved again.
func (b *builder) add(it Item, identity ...string) uuid.UUID {
	it.Name = text.Cut(cmp.Or(text.Line(composed(it.Name)), "Unnamed"), monitor.MaxName)
	it.Origin = originOf(append(identity, it.Kind)...)
	if first, taken := b.index[it.Origin]; taken && it.Skipped == "" {
		if settingsOf(b.Items[first]) == settingsOf(it) {
			b.Items[first].note("The file has it more than once.")
			return it.Origin
		}
		b.repeats[it.Origin]++
		it.Origin = originOf(it.Origin.String(), strconv.Itoa(b.repeats[it.Origin]))
	}
	if it.Skipped != "" {
		b.Items = append(b.Items, Item{Kind: it.Kind, Name: it.Name, Skipped: it.Skipped})
		return uuid.Nil
	}
	b.index[it.Origin] = len(b.Items)
	b.Items = append(b.Items, it)
	return it.Origin
}

func settingsOf(it Item) string {
	it.Notes = nil
	encoded, _ := json.Marshal(it)
	return string(encoded)
}

func newMonitor(name, kind, target string) (*Item, *monitor.Spec) {
	spec := &monitor.Spec{Name: name, Settings: checkspec.Settings{Type: kind, Target: target}}
	return &Item{Kind: KindMonitor, Name: name, Monitor: spec}, spec
}

var validToken = regexp.MustCompile(`^[A-Za-z0-9_-]{8,128}$`)

// addMonitor adds the type and the target to the identity, and without one goes by the name.
func (b *builder) addMonitor(it *Item, identity ...string) uuid.UUID {
	spec := it.Monitor
	if it.Skipped == "" {
		it.fit()
		it.refuse(spec.Normalize())
	}
	if it.Skipped == "" {
		it.Name = spec.Name
	}
	if it.Token != "" && it.GatusKey == "" && !validToken.MatchString(it.Token) {
		it.Token = ""
		it.note("Its ping token is too short or has odd characters, so it gets a new ping URL.")
	}
	if len(identity) == 0 {
		identity = []string{spec.Name}
	}
	return b.add(*it, append(identity, spec.Type, spec.DisplayTarget())...)
}

// fit moves what is out of range to the nearest value that is allowed.
func (it *Item) fit() {
	spec := it.Monitor
	lower := func(what string, value *int, most int) {
		if *value > most {
			it.note("Its %s was lowered from %d to %d.", what, *value, most)
			*value = most
		}
	}
	lower("interval in seconds", &spec.IntervalSeconds, monitor.MaxIntervalSeconds)
	lower("timeout in seconds", &spec.TimeoutSeconds, checkspec.MaxTimeoutSeconds)
	lower("time between retries in seconds", &spec.RetrySeconds, monitor.MaxRetrySeconds)
	lower("number of failures before down", &spec.FailThreshold, monitor.MaxThreshold)
	lower("number of successes before up", &spec.RecoverThreshold, monitor.MaxThreshold)
	if spec.HTTP != nil && spec.HTTP.MaxRedirects != nil {
		lower("number of redirects", spec.HTTP.MaxRedirects, 20)
	}
	if kind, known := checkspec.TypeNamed(spec.Type); known && spec.IntervalSeconds == 0 {
		spec.IntervalSeconds = kind.DefaultIntervalSeconds
	}
	spec.Name = it.shorten("name", spec.Name, monitor.MaxName)
	if len(spec.Tags) > monitor.MaxTags {
		it.note("These tags are over the limit of %d: %s.", monitor.MaxTags, strings.Join(spec.Tags[monitor.MaxTags:], ", "))
		spec.Tags = spec.Tags[:monitor.MaxTags]
	}
	for i, tag := range spec.Tags {
		spec.Tags[i] = it.shorten("tag", strings.ReplaceAll(tag, ",", " "), monitor.MaxTagLength)
	}
}

func (it *Item) shorten(what, value string, most int) string {
	value = text.Line(composed(value))
	cut := text.Cut(value, most)
	if cut != value {
		it.note("A %s was cut to %d characters.", what, most)
	}
	return cut
}

// alertThrough links a channel; its origin is zero if it was skipped.
func (it *Item) alertThrough(channel uuid.UUID, name string) {
	it.Silent = false
	if channel == uuid.Nil {
		it.note("Its alerts through %s are not carried over.", name)
		return
	}
	it.Monitor.Channels = append(it.Monitor.Channels, channel)
}

func (b *builder) addPage(it *Item, spec statuspage.Spec, identity ...string) uuid.UUID {
	it.Kind = KindPage
	it.Name = spec.Title
	it.StatusPage = &spec
	spec.Title = it.shorten("title", spec.Title, statuspage.MaxTitle)
	spec.Description = it.shorten("description", spec.Description, statuspage.MaxDescription)
	if len(spec.Components) > statuspage.MaxComponents {
		it.note("Only the first %d of its %d monitors are listed.", statuspage.MaxComponents, len(spec.Components))
		spec.Components = spec.Components[:statuspage.MaxComponents]
	}
	for i := range spec.Components {
		c := &spec.Components[i]
		c.Name = it.shorten("name", c.Name, statuspage.MaxName)
		c.Group = it.shorten("group's name", c.Group, statuspage.MaxName)
	}
	it.refuse(spec.Normalize())
	return b.add(*it, identity...)
}

func (b *builder) addWindow(it *Item, spec maintenance.Spec, identity ...string) {
	it.Kind = KindWindow
	it.Name = spec.Title
	it.Maintenance = &spec
	if it.Skipped == "" {
		it.refuse(spec.Normalize(b.Now))
	}
	if it.Skipped == "" {
		if _, ahead := spec.Next(b.Now); !ahead {
			it.skip("It is over.")
		}
	}
	b.add(*it, identity...)
}
