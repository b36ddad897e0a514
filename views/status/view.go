// Package status draws the public status pages. It has a stylesheet of its own, and shares no frame with the dashboard.
package status

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/text"
	"stillup/internal/service/statuspages"
	"stillup/views/ui"
)

// Site is what surrounds every view of one page.
type Site struct {
	*statuspages.Page
	// Base goes before the page's paths. It is empty on a custom domain.
	Base    string
	LogoURL string
	Now     time.Time
	// AsOf is set while the page cannot be brought up to date.
	AsOf time.Time
	// Preview makes the page's links and buttons inert.
	Preview bool
}

// Overview is what the main page shows.
type Overview struct {
	Site
	Board   *statuspage.Board
	Timings map[uuid.UUID]statuspages.Timing
	// Version tells the script whether a stream's event is newer than the page. A preview has none.
	Version string
}

// Period is a day or a month of a page's history.
type Period struct {
	Site
	Board          *statuspage.Board
	Name           string
	Previous, Next string
	// Month leads from a day to its month.
	Month string
}

// The layouts of days and months in addresses.
const (
	DayLayout   = time.DateOnly
	MonthLayout = "2006-01"
)

const (
	recentDays = 14
	maxNamed   = 8
)

// Home is the address of the main page.
func (s Site) Home() string {
	if s.Base == "" {
		return "/"
	}
	return s.Base
}

// style gives buttons the chosen accent colour, with white or black text, whichever is readable on it.
func (s Site) style() string {
	accent := cmp.Or(s.Accent, statuspage.DefaultAccent)
	textColour := "#ffffff"
	if statuspage.Contrast(accent, textColour) < 4.55 {
		textColour = "#000000"
	}
	light, dark := statuspage.Shades(accent)
	return ":root{--accent:light-dark(" + light + "," + dark + ");" +
		"--button:light-dark(" + accent + "," + dark + ");" +
		"--on-button:light-dark(" + textColour + ",#0c0d11)}"
}

// Policy is the Content-Security-Policy of the page. The accent is its only inline style, allowed by its hash.
func (s Site) Policy(ancestors string) string {
	sum := sha256.Sum256([]byte(s.style()))
	return "default-src 'none'; script-src 'self'; style-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) +
		"'; img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors " + ancestors
}

func (s Site) moment(t time.Time) string {
	t = t.In(s.Zone())
	if t.Year() != s.Now.Year() {
		return t.Format("Jan 2, 2006, 15:04 MST")
	}
	return t.Format("Jan 2, 15:04 MST")
}

func (s Site) span(from, to time.Time) string {
	start := from.In(s.Zone())
	end := to.In(s.Zone())
	if start.Format(DayLayout) == end.Format(DayLayout) {
		return start.Format("Mon, Jan 2, 15:04") + " – " + end.Format("15:04 MST")
	}
	return start.Format("Mon, Jan 2, 15:04") + " – " + end.Format("Mon, Jan 2, 15:04 MST")
}

func (s Site) incidentURL(id uuid.UUID) string { return s.Base + "/incidents/" + id.String() }

func (s Site) affected(ids []uuid.UUID) []string {
	names := s.Names(ids)
	if len(names) > maxNamed+1 {
		return append(names[:maxNamed], fmt.Sprintf("and %d more", len(names)-maxNamed))
	}
	return names
}

type look struct{ tone, icon string }

var looks = map[statuspage.Status]look{
	statuspage.NoData:           {tone: "idle", icon: "minus"},
	statuspage.Operational:      {tone: "good", icon: "check"},
	statuspage.UnderMaintenance: {tone: "info", icon: "wrench"},
	statuspage.Degraded:         {tone: "warn", icon: "alert"},
	statuspage.PartialOutage:    {tone: "poor", icon: "alert"},
	statuspage.MajorOutage:      {tone: "bad", icon: "x"},
}

// Tone is the class that colours a status.
func Tone(status statuspage.Status) string { return looks[status].tone }

var colours = map[string]string{
	"idle": "#6b7280",
	"good": "#15803d",
	"info": "#1d68d8",
	"warn": "#a16207",
	"poor": "#c2410c",
	"bad":  "#d12d3a",
}

// Colour is a status's colour where there is no stylesheet. White text is readable on it.
func Colour(status statuspage.Status) string { return colours[Tone(status)] }

// favicon lets a tab show the status.
func favicon(status statuspage.Status) string {
	return "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(
		`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><circle cx="8" cy="8" r="7" fill="`+Colour(status)+`"/></svg>`))
}

func incidentTone(i *statuspage.Incident) string {
	if i.Impact.Status() == statuspage.NoData {
		return "info"
	}
	return Tone(i.Impact.Status())
}

func stageTone(i *statuspage.Incident, stage statuspage.Stage) string {
	if stage == statuspage.Resolved {
		return "good"
	}
	return incidentTone(i)
}

func words[T ~string](word T) string { return ui.Sentence(strings.ReplaceAll(string(word), "_", " ")) }

func newestFirst(updates []statuspage.IncidentUpdate) []statuspage.IncidentUpdate {
	updates = slices.Clone(updates)
	slices.Reverse(updates)
	return updates
}

func (o Overview) recent() (resolved []statuspage.Incident) {
	for _, i := range o.Board.Incidents {
		if !i.Open() && o.Now.Sub(*i.ResolvedAt) < recentDays*24*time.Hour {
			resolved = append(resolved, i)
		}
	}
	return resolved
}

func (o Overview) maintenance(phase string) []statuspage.Maintenance {
	return slices.DeleteFunc(slices.Clone(o.Board.Maintenance), func(m statuspage.Maintenance) bool {
		return m.Repeat || m.Phase(o.Now) != phase
	})
}

func (p Period) maintenance() []statuspage.Maintenance {
	return slices.DeleteFunc(slices.Clone(p.Board.Maintenance), func(m statuspage.Maintenance) bool {
		return m.StartsAt.After(p.Board.Bounds[1]) || !m.EndsAt.After(p.Board.Bounds[0])
	})
}

func formatDuration(d time.Duration) string {
	if d >= time.Minute {
		d = d.Round(time.Minute)
	}
	return text.Duration(max(d, time.Second))
}

func groupStatus(group statuspage.Group) statuspage.Status { return statuspage.Overall(group.Rows) }

// sparkline is the path of the hours in a box of 92 by 20.
func sparkline(hours []time.Duration) string {
	var path strings.Builder
	highest := float64(max(slices.Max(hours), 1))
	pen := "M"
	for i, d := range hours {
		if d == 0 {
			pen = "M"
			continue
		}
		fmt.Fprintf(&path, "%s%d %.1fh0", pen, i*4, 18-16*float64(d)/highest)
		pen = "L"
	}
	return path.String()
}
