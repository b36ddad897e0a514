// Package email composes and sends all of Stillup's email.
package email

import (
	_ "embed"
	"html/template"
	"strings"
)

// Tone colours the stripe at the top of an email.
type Tone string

// The tones; the zero value is neutral.
const (
	Good    Tone = "good"
	Warning Tone = "warning"
	Bad     Tone = "bad"
)

// Fact is one labelled line of an email.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Link is a button of an email.
type Link struct {
	Label string `json:"label"`
	URL   string `json:"url"`
}

// Email is one message to one person. Every field is plain text.
type Email struct {
	// ID makes the Message-ID, so that email clients can drop a repeat.
	ID string `json:"id,omitempty"`
	// Thread groups the emails that share it.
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

//go:embed email.html
var emailHTML string

var emailTemplate = template.Must(template.New("email").Parse(emailHTML))

func (e Email) plainText() string {
	blocks := append([]string{e.Title}, e.Paragraphs...)
	var facts []string
	for _, fact := range e.Facts {
		facts = append(facts, fact.Label+": "+fact.Value)
	}
	blocks = append(blocks, strings.Join(facts, "\n"))
	for _, link := range e.Links {
		blocks = append(blocks, link.Label+":\n"+link.URL)
	}
	blocks = append(blocks, e.Footer)
	if e.UnsubscribeURL != "" {
		blocks = append(blocks, "Unsubscribe:\n"+e.UnsubscribeURL)
	}
	var out strings.Builder
	for _, block := range blocks {
		if block != "" {
			out.WriteString(block + "\n\n")
		}
	}
	return out.String()
}
