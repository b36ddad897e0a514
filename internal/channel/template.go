package channel

import (
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/lib/text"
)

const (
	maxTemplateBytes = 8 << 10
	maxPlaceholders  = 50
)

// A template only substitutes: it has no loops or calls that a tenant could make run for ever.
var placeholder = regexp.MustCompile(`\{\{\s*([\w.]+)\s*\}\}`)

// Placeholders lists what a webhook's body template may hold.
func Placeholders() []string { return slices.Sorted(maps.Keys(placeholderValues(Alert{}))) }

func placeholderValues(alert Alert) map[string]string {
	id := func(id uuid.UUID) string { return strings.TrimPrefix(id.String(), uuid.Nil.String()) }
	at := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339)
	}
	return map[string]string{
		"id":                   id(alert.ID),
		"type":                 string(alert.Event),
		"timestamp":            at(alert.At),
		"title":                alert.Title(),
		"text":                 alert.lines(asIs, maxCauseBytes),
		"cause":                text.CutBytes(alert.Cause, maxCauseBytes),
		"reason":               alert.Reason,
		"locations":            strings.Join(alert.Locations, ", "),
		"url":                  alert.URL,
		"acknowledge_url":      alert.AcknowledgeURL,
		"by":                   alert.By,
		"monitor.id":           id(alert.Monitor.ID),
		"monitor.name":         alert.Monitor.Name,
		"monitor.type":         alert.Monitor.Type,
		"monitor.target":       alert.Monitor.Target,
		"monitor.tags":         strings.Join(alert.Monitor.Tags, ", "),
		"incident.id":          id(alert.IncidentID),
		"incident.started_at":  at(alert.Since),
		"incident.resolved_at": at(alert.Until),
	}
}

func isJSON(contentType string) bool { return strings.Contains(strings.ToLower(contentType), "json") }

func escaperFor(contentType string) escaper {
	contentType = strings.ToLower(contentType)
	switch {
	case isJSON(contentType):
		return func(s string) string {
			quoted, _ := json.Marshal(s) // A string always encodes.
			return string(quoted[1 : len(quoted)-1])
		}
	case strings.HasPrefix(contentType, formType):
		return url.QueryEscape
	case strings.Contains(contentType, "xml") || strings.Contains(contentType, "html"):
		return html.EscapeString
	}
	return asIs
}

func substitute(template string, value func(name string) string) string {
	return placeholder.ReplaceAllStringFunc(template, func(found string) string {
		return value(placeholder.FindStringSubmatch(found)[1])
	})
}

func fillTemplate(template, contentType string, alert Alert) string {
	values := placeholderValues(alert)
	escape := escaperFor(contentType)
	return substitute(template, func(name string) string { return escape(values[name]) })
}

func checkTemplate(template, contentType string) error {
	found := placeholder.FindAllStringSubmatch(template, maxPlaceholders+1)
	if len(template) > maxTemplateBytes || len(found) > maxPlaceholders {
		return fmt.Errorf("must be at most %d bytes with %d placeholders", maxTemplateBytes, maxPlaceholders)
	}
	known := Placeholders()
	for _, match := range found {
		if !slices.Contains(known, match[1]) {
			return fmt.Errorf("has the unknown placeholder %s; the placeholders are %s", text.Cut(match[0], 40), strings.Join(known, ", "))
		}
	}
	// An x is valid JSON only within a string, where any escaped value is too.
	sample := substitute(template, func(string) string { return "x" })
	if template != "" && isJSON(contentType) && !json.Valid([]byte(sample)) {
		return errors.New("must be JSON with each placeholder inside quotes, unless a Content-Type header says otherwise")
	}
	return nil
}
