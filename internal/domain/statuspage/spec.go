// Package statuspage defines status pages and what they show. It uses no clock, database or network.
package statuspage

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"golang.org/x/net/idna"

	"stillup/internal/domain/cron"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// Limits of a page.
const (
	MaxComponents  = 1000
	MaxLinks       = 5
	MaxTitle       = 200
	MaxName        = 100
	MaxDescription = 500
	MaxLogoBytes   = 256 << 10
	MinPassword    = 8
	maxPassword    = 256
	maxURL         = 2048
)

// Access says who may see a page, with its feeds, badges, JSON and streams.
type Access string

// The kinds of access.
const (
	Public   Access = "public"
	Unlisted Access = "unlisted"
	Password Access = "password"
	Members  Access = "members"
)

// Open reports whether the address alone lets a visitor in.
func (a Access) Open() bool { return a == Public || a == Unlisted }

// Spec is a page's settings.
type Spec struct {
	Slug          string      `json:"slug" doc:"The page is served at /status/{slug}. The slug may contain letters, digits, hyphens and underscores."`
	Title         string      `json:"title"`
	Description   string      `json:"description,omitempty" doc:"One line under the banner."`
	Accent        string      `json:"accent,omitempty" doc:"A colour such as #5048e5."`
	Timezone      string      `json:"timezone,omitempty" doc:"The time zone of the page's days and times. The default is UTC."`
	Links         []Link      `json:"links,omitempty"`
	Access        Access      `json:"access,omitempty" enum:"public,unlisted,password,members" doc:"Who may see the page. The default is public."`
	Password      string      `json:"password,omitempty" doc:"The password for password access. It is never returned, and it stays unchanged if it is left out."`
	Domain        string      `json:"domain,omitempty" doc:"A custom domain, which is served once it is verified."`
	ResponseTimes bool        `json:"response_times,omitempty" doc:"Show the response times of the last day."`
	Components    []Component `json:"components,omitempty" doc:"What the page lists, in order."`
	Monitors      []uuid.UUID `json:"monitors,omitempty" format:"uuid" doc:"A shorthand for components, which makes one component for each of these monitors."`
}

// Link leads from a page to its owner's site.
type Link struct {
	Label string `json:"label"`
	URL   string `json:"url"`
}

// Component is one line of a page.
type Component struct {
	ID          uuid.UUID `json:"id,omitzero" required:"false" doc:"Stillup assigns it."`
	Name        string    `json:"name,omitempty" doc:"The public name. The default is the monitor's name, or a neutral name if that could reveal the target."`
	Description string    `json:"description,omitempty"`
	Group       string    `json:"group,omitempty" doc:"Components with the same group are listed together under it."`
	MonitorID   uuid.UUID `json:"monitor_id,omitzero" required:"false" doc:"The monitor that sets the status. Without one, the status is set manually."`
	Status      Status    `json:"status,omitempty" enum:"operational,degraded_performance,partial_outage,major_outage,under_maintenance" doc:"The status of a component without a monitor. The default is operational."`
}

// Manual reports whether the component's status is set by hand.
func (c Component) Manual() bool { return c.MonitorID == uuid.Nil }

var (
	slugPattern   = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,62}$`)
	domainPattern = regexp.MustCompile(`^([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)+[a-z][a-z0-9-]{1,62}$`)
)

// Normalize cleans the spec, fills in defaults and names every bad field.
func (s *Spec) Normalize() error {
	var bad fault.Fields
	s.Slug = strings.ToLower(text.Line(s.Slug))
	if !slugPattern.MatchString(s.Slug) {
		bad.Add("slug", "must be 1 to 63 letters, digits, hyphens or underscores")
	}
	RequiredLine(&bad, "title", &s.Title, MaxTitle)
	line(&bad, "description", &s.Description, MaxDescription)
	bad.Merge("accent", normalizeAccent(&s.Accent))
	if zone, err := cron.Zone(s.Timezone); err != nil {
		bad.Merge("timezone", err)
	} else {
		s.Timezone = zone.String()
	}
	oneOf(&bad, "access", &s.Access, Public, Unlisted, Password, Members)
	s.Password = strings.TrimSpace(s.Password)
	if n := utf8.RuneCountInString(s.Password); n > 0 && (n < MinPassword || n > maxPassword) {
		bad.Add("password", "must have %d to %d characters", MinPassword, maxPassword)
	}
	s.normalizeDomain(&bad)
	s.normalizeLinks(&bad)
	s.normalizeComponents(&bad)
	return bad.Err()
}

// Zone is the zone of the page's days and times.
func (s *Spec) Zone() *time.Location {
	zone, _ := cron.Zone(s.Timezone)
	return cmp.Or(zone, time.UTC)
}

// MonitorIDs lists the monitors behind the components, in order.
func (s *Spec) MonitorIDs() []uuid.UUID {
	ids := make([]uuid.UUID, 0, len(s.Components))
	for _, c := range s.Components {
		if !c.Manual() {
			ids = append(ids, c.MonitorID)
		}
	}
	return ids
}

// Pick lists the components with these ids, in the page's order.
func (s *Spec) Pick(ids []uuid.UUID) (picked []Component) {
	wanted := setOf(ids)
	for _, c := range s.Components {
		if wanted[c.ID] {
			picked = append(picked, c)
		}
	}
	return picked
}

// Names lists the public names of the components with these ids.
func (s *Spec) Names(ids []uuid.UUID) (names []string) {
	for _, c := range s.Pick(ids) {
		names = append(names, c.Name)
	}
	return names
}

// ComponentsOf lists the components that show one of the monitors.
func (s *Spec) ComponentsOf(monitors []uuid.UUID) (ids []uuid.UUID) {
	wanted := setOf(monitors)
	for _, c := range s.Components {
		if wanted[c.MonitorID] {
			ids = append(ids, c.ID)
		}
	}
	return ids
}

// Has reports whether each id is that of a component.
func (s *Spec) Has(ids []uuid.UUID) bool { return len(s.Names(ids)) == len(setOf(ids)) }

func (s *Spec) normalizeDomain(bad *fault.Fields) {
	typed := strings.ToLower(text.Line(s.Domain))
	typed = strings.TrimRight(strings.TrimPrefix(strings.TrimPrefix(typed, "https://"), "http://"), "/.")
	var err error
	s.Domain, err = idna.Lookup.ToASCII(typed)
	valid := err == nil && len(s.Domain) <= 240 && domainPattern.MatchString(s.Domain)
	if typed != "" && !valid {
		bad.Add("domain", "must be a host name such as status.example.com")
	}
}

func (s *Spec) normalizeLinks(bad *fault.Fields) {
	if len(s.Links) > MaxLinks {
		bad.Add("links", "must be at most %d", MaxLinks)
		return
	}
	for i := range s.Links {
		link := &s.Links[i]
		name := "links." + strconv.Itoa(i)
		RequiredLine(bad, name+".label", &link.Label, 40)
		link.URL = text.Line(link.URL)
		if !isLinkURL(link.URL) {
			bad.Add(name+".url", "must start with https://, http:// or mailto:")
		}
	}
}

func isLinkURL(address string) bool {
	parsed, err := url.Parse(address)
	if err != nil {
		return false
	}
	isWeb := parsed.Host != "" && (parsed.Scheme == "https" || parsed.Scheme == "http")
	return len(address) <= maxURL && (isWeb || parsed.Scheme == "mailto")
}

func (s *Spec) normalizeComponents(bad *fault.Fields) {
	if len(s.Components) > MaxComponents {
		bad.Add("components", "must be at most %d", MaxComponents)
		return
	}
	for i := range s.Components {
		component := &s.Components[i]
		name := "components." + strconv.Itoa(i)
		line(bad, name+".description", &component.Description, MaxDescription)
		line(bad, name+".group", &component.Group, MaxName)
		if component.Manual() {
			RequiredLine(bad, name+".name", &component.Name, MaxName)
			oneOf(bad, name+".status", &component.Status, SettableStatuses...)
			continue
		}
		line(bad, name+".name", &component.Name, MaxName)
		if component.Status != "" {
			bad.Add(name+".status", "follows the monitor; write an incident to say more")
		}
	}
}

func line(bad *fault.Fields, name string, value *string, most int) {
	*value = text.Line(*value)
	if utf8.RuneCountInString(*value) > most {
		bad.Add(name, "must be at most %d characters", most)
	}
}

// RequiredLine cleans a line that must be there.
func RequiredLine(bad *fault.Fields, name string, value *string, most int) {
	line(bad, name, value, most)
	if *value == "" {
		bad.Add(name, "is required")
	}
}

// oneOf defaults to the first choice.
func oneOf[T ~string](bad *fault.Fields, name string, value *T, choices ...T) {
	*value = cmp.Or(T(strings.ToLower(text.Line(string(*value)))), choices[0])
	if !slices.Contains(choices, *value) {
		bad.Add(name, "must be one of %v", choices)
	}
}

func setOf(ids []uuid.UUID) map[uuid.UUID]bool {
	set := make(map[uuid.UUID]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}
