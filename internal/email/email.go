// Package email writes and sends every mail that Stillup sends.
package email

import (
	_ "embed"
	"html/template"
	"net/mail"
	"strings"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// Tone colours the stripe at the top of a letter.
type Tone string

// The tones; the zero value is neutral.
const (
	Good    Tone = "good"
	Warning Tone = "warning"
	Bad     Tone = "bad"
)

// Fact is one labelled line of a letter.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Link is a button of a letter.
type Link struct {
	Label string `json:"label"`
	URL   string `json:"url"`
}

// Email is one mail to one person. Every field is plain text.
type Email struct {
	// ID makes the Message-ID, so that mail clients can drop a repeat.
	ID string `json:"id,omitempty"`
	// Thread groups the letters that share it.
	Thread     string   `json:"thread,omitempty"`
	To         string   `json:"to"`
	Subject    string   `json:"subject"`
	Tone       Tone     `json:"tone,omitempty"`
	Brand      string   `json:"brand,omitempty"`
	Title      string   `json:"title,omitempty"`
	Paragraphs []string `json:"paragraphs,omitempty"`
	Facts      []Fact   `json:"facts,omitempty"`
	Links      []Link   `json:"links,omitempty"`
	Footer     string   `json:"footer,omitempty"`
	// UnsubscribeURL takes a one-click POST (RFC 8058).
	UnsubscribeURL string `json:"unsubscribe_url,omitempty"`
}

//go:embed letter.html
var letterHTML string

var letterTemplate = template.Must(template.New("letter").Parse(letterHTML))

func (l Email) plainText() string {
	blocks := append([]string{l.Title}, l.Paragraphs...)
	var facts []string
	for _, fact := range l.Facts {
		facts = append(facts, fact.Label+": "+fact.Value)
	}
	blocks = append(blocks, strings.Join(facts, "\n"))
	for _, link := range l.Links {
		blocks = append(blocks, link.Label+":\n"+link.URL)
	}
	blocks = append(blocks, l.Footer)
	if l.UnsubscribeURL != "" {
		blocks = append(blocks, "Unsubscribe:\n"+l.UnsubscribeURL)
	}
	var out strings.Builder
	for _, block := range blocks {
		if block != "" {
			out.WriteString(block + "\n\n")
		}
	}
	return out.String()
}

// ParseAddress takes an address as people paste it, with a name or "mailto:",
// and returns it bare and in lower case. An error blames the named field.
func ParseAddress(field, typed string) (string, error) {
	typed = strings.TrimPrefix(strings.ToLower(text.Line(typed)), "mailto:")
	if typed == "" {
		return "", fault.Invalid(field, "is required")
	}
	parsed, err := mail.ParseAddress(typed)
	if err != nil || len(parsed.Address) > 254 || strings.ContainsAny(parsed.Address, ` "`) {
		return "", fault.Invalid(field, "must be a mail address such as name@example.com")
	}
	return parsed.Address, nil
}
