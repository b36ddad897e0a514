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

func placeholderValues(a Alert) map[string]string {
	id := func(id uuid.UUID) string { return strings.TrimPrefix(id.String(), uuid.Nil.String()) }
	at := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.UTC().Format(time.RFC3339)
	}
	return map[string]string{
		"id": id(a.ID), "type": string(a.Event), "timestamp": at(a.At), "title": a.Title(), "text": a.lines(asIs, maxCauseBytes),
		"cause": text.CutBytes(a.Cause, maxCauseBytes), "reason": a.Reason, "locations": strings.Join(a.Locations, ", "),
		"url": a.URL, "acknowledge_url": a.AcknowledgeURL, "by": a.By,
		"monitor.id": id(a.Monitor.ID), "monitor.name": a.Monitor.Name, "monitor.type": a.Monitor.Type,
		"monitor.target": a.Monitor.Target, "monitor.tags": strings.Join(a.Monitor.Tags, ", "),
		"incident.id": id(a.IncidentID), "incident.started_at": at(a.Since), "incident.resolved_at": at(a.Until),
	}
}

func isJSON(contentType string) bool { return strings.Contains(strings.ToLower(contentType), "json") }

func escaperFor(contentType string) escaper {
	contentType = strings.ToLower(contentType)
	switch {
	case isJSON(contentType):
		return func(s string) string {
			quoted, _ := json.Marshal(s) // strings always marshal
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
	return placeholder.ReplaceAllStringFunc(template, func(found string) string { return value(placeholder.FindStringSubmatch(found)[1]) })
}

func fillTemplate(template, contentType string, a Alert) string {
	values := placeholderValues(a)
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
			return fmt.Errorf("has the unknown placeholder %s; there are %s", text.Cut(match[0], 40), strings.Join(known, ", "))
		}
	}
	// An x is valid JSON only within a string, where any escaped value is too.
	if template != "" && isJSON(contentType) && !json.Valid([]byte(substitute(template, func(string) string { return "x" }))) {
		return errors.New("must be JSON with each placeholder inside quotes, unless a Content-Type header says otherwise")
	}
	return nil
}
