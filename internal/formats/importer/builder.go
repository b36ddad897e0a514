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

// builder validates each item with the product's own rules. A bad item is listed as skipped, and the rest are imported.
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

func (item *Item) note(format string, args ...any) { item.Notes = addNote(item.Notes, format, args) }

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
func (item *Item) skip(format string, args ...any) {
	item.Skipped = cmp.Or(item.Skipped, text.Cut(text.Line(fmt.Sprintf(format, args...)), 500))
}

func (item *Item) refuse(err error) {
	if err != nil {
		item.skip("%s.", err)
	}
}

func originOf(identity ...string) uuid.UUID {
	var joined []byte
	for _, part := range identity {
		joined = append(append(joined, norm.NFKC.String(text.Line(part))...), 0)
	}
	return uuid.NewSHA1(uuid.NameSpaceURL, joined)
}

// add returns the item's origin, which is zero if the item is skipped.
// The identity is what stays the same when the file is exported again.
func (b *builder) add(item Item, identity ...string) uuid.UUID {
	item.Name = text.Cut(cmp.Or(text.Line(composed(item.Name)), "Unnamed"), monitor.MaxName)
	item.Origin = originOf(append(identity, item.Kind)...)
	if first, taken := b.index[item.Origin]; taken && item.Skipped == "" {
		if settingsOf(b.Items[first]) == settingsOf(item) {
			b.Items[first].note("It appears more than once in the file.")
			return item.Origin
		}
		b.repeats[item.Origin]++
		item.Origin = originOf(item.Origin.String(), strconv.Itoa(b.repeats[item.Origin]))
	}
	if item.Skipped != "" {
		b.Items = append(b.Items, Item{Kind: item.Kind, Name: item.Name, Skipped: item.Skipped})
		return uuid.Nil
	}
	b.index[item.Origin] = len(b.Items)
	b.Items = append(b.Items, item)
	return item.Origin
}

func settingsOf(item Item) string {
	item.Notes = nil
	encoded, _ := json.Marshal(item)
	return string(encoded)
}

func newMonitor(name, kind, target string) (*Item, *monitor.Spec) {
	spec := &monitor.Spec{Name: name, Settings: checkspec.Settings{Type: kind, Target: target}}
	return &Item{Kind: KindMonitor, Name: name, Monitor: spec}, spec
}

var validToken = regexp.MustCompile(`^[A-Za-z0-9_-]{8,128}$`)

// addMonitor adds the type and the target to the identity, which defaults to the name.
func (b *builder) addMonitor(item *Item, identity ...string) uuid.UUID {
	spec := item.Monitor
	if item.Skipped == "" {
		item.clamp()
		item.refuse(spec.Normalize())
	}
	if item.Skipped == "" {
		item.Name = spec.Name
	}
	if item.Token != "" && item.GatusKey == "" && !validToken.MatchString(item.Token) {
		item.Token = ""
		item.note("Its ping token is too short or has invalid characters, so it gets a new ping URL.")
	}
	if len(identity) == 0 {
		identity = []string{spec.Name}
	}
	return b.add(*item, append(identity, spec.Type, spec.DisplayTarget())...)
}

// clamp moves values that are out of range to the nearest allowed value.
func (item *Item) clamp() {
	spec := item.Monitor
	lower := func(what string, value *int, most int) {
		if *value > most {
			item.note("Its %s was lowered from %d to %d.", what, *value, most)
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
	spec.Name = item.shorten("name", spec.Name, monitor.MaxName)
	if len(spec.Tags) > monitor.MaxTags {
		item.note("These tags are over the limit of %d: %s.", monitor.MaxTags, strings.Join(spec.Tags[monitor.MaxTags:], ", "))
		spec.Tags = spec.Tags[:monitor.MaxTags]
	}
	for i, tag := range spec.Tags {
		spec.Tags[i] = item.shorten("tag", strings.ReplaceAll(tag, ",", " "), monitor.MaxTagLength)
	}
}

func (item *Item) shorten(what, value string, most int) string {
	value = text.Line(composed(value))
	cut := text.Cut(value, most)
	if cut != value {
		item.note("A %s was shortened to %d characters.", what, most)
	}
	return cut
}

// alertThrough links a channel; its origin is zero if it was skipped.
func (item *Item) alertThrough(channel uuid.UUID, name string) {
	item.Silent = false
	if channel == uuid.Nil {
		item.note("Its alerts through %s are not carried over.", name)
		return
	}
	item.Monitor.Channels = append(item.Monitor.Channels, channel)
}

func (b *builder) addPage(item *Item, spec statuspage.Spec, identity ...string) uuid.UUID {
	item.Kind = KindPage
	item.Name = spec.Title
	item.StatusPage = &spec
	spec.Title = item.shorten("title", spec.Title, statuspage.MaxTitle)
	spec.Description = item.shorten("description", spec.Description, statuspage.MaxDescription)
	if len(spec.Components) > statuspage.MaxComponents {
		item.note("Only the first %d of its %d monitors are listed.", statuspage.MaxComponents, len(spec.Components))
		spec.Components = spec.Components[:statuspage.MaxComponents]
	}
	for i := range spec.Components {
		c := &spec.Components[i]
		c.Name = item.shorten("name", c.Name, statuspage.MaxName)
		c.Group = item.shorten("group's name", c.Group, statuspage.MaxName)
	}
	item.refuse(spec.Normalize())
	return b.add(*item, identity...)
}

func (b *builder) addWindow(item *Item, spec maintenance.Spec, identity ...string) {
	item.Kind = KindWindow
	item.Name = spec.Title
	item.Maintenance = &spec
	if item.Skipped == "" {
		item.refuse(spec.Normalize(b.Now))
	}
	if item.Skipped == "" {
		if _, ahead := spec.Next(b.Now); !ahead {
			item.skip("It has already ended.")
		}
	}
	b.add(*item, identity...)
}

// pause is for a monitor that would raise a false alarm as it is.
func (item *Item) pause(why string) {
	item.Monitor.Paused = true
	item.note("%s It is paused until you review it.", why)
}
