package monitor

import (
	"cmp"
	"slices"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// The formats of a pulled response.
const (
	PullText         = "text"
	PullJSON         = "json"
	PullLastModified = "last_modified"
)

// Pull is a URL whose response contains a job's last outcome and its time.
type Pull struct {
	URL         string            `json:"url,omitempty" label:"URL" secret:"userinfo" placeholder:"https://example.com/backup-status.txt" doc:"Stillup reads this URL with a GET request."`
	Format      string            `json:"format,omitempty" label:"Format" enum:"text,json,last_modified" doc:"The response can be text such as success:1700000000, a JSON document, or a Last-Modified header."`
	TimePath    string            `json:"time_path,omitempty" label:"JSON path of the time" placeholder:"last_run.finished_at" doc:"The value at this path must be Unix seconds, Unix milliseconds or an RFC 3339 time."`
	OutcomePath string            `json:"outcome_path,omitempty" label:"JSON path of the outcome" placeholder:"last_run.status" doc:"If this is empty, every run counts as a success."`
	Headers     map[string]string `json:"headers,omitempty" label:"Headers" secret:"true" doc:"These headers are added to the request."`
}

func (h *Heartbeat) normalizePull(bad *fault.Fields) {
	pull := *cmp.Or(h.Pull, &Pull{})
	h.Mode = strings.ToLower(text.Line(h.Mode))
	if h.Mode == "" {
		h.Mode = ModePush
		if pull.URL != "" {
			h.Mode = ModePull
		}
	}
	if !slices.Contains([]string{ModePush, ModePull, ModeHybrid}, h.Mode) {
		bad.Add("mode", "must be one of push, pull, hybrid")
	}
	h.Pull = &pull
	if strings.TrimSpace(pull.URL) == "" && h.Mode == ModePush {
		h.Pull = nil
		return
	}
	if h.Mode == ModePush {
		bad.Add("mode", "must be pull or hybrid for the pull URL to be read; or remove that URL")
	}
	bad.Merge("pull", pull.normalize())
}

func (p *Pull) normalize() error {
	var bad fault.Fields
	p.URL = strings.TrimSpace(p.URL)
	p.TimePath = text.Line(p.TimePath)
	p.OutcomePath = text.Line(p.OutcomePath)
	p.Format = strings.ToLower(text.Line(p.Format))
	if p.Format == "" {
		p.Format = PullText
		if p.TimePath != "" {
			p.Format = PullJSON
		}
	}
	if !slices.Contains([]string{PullText, PullJSON, PullLastModified}, p.Format) {
		bad.Add("format", "must be one of text, json, last_modified")
	}
	request := checkspec.Settings{Type: "http", Target: p.URL, Options: checkspec.Options{HTTP: &checkspec.HTTP{Headers: p.Headers}}}
	if err := fault.As(request.Normalize()); err != nil {
		for _, field := range err.Fields {
			name := "url"
			if field.Name == "http.headers" {
				name = "headers"
			}
			bad.Add(name, "%s", field.Cause)
		}
	} else if !strings.Contains(p.URL, "://") {
		// Only a whole URL has its password masked.
		scheme, _, _ := strings.Cut(request.Target, "://")
		p.URL = scheme + "://" + p.URL
	}
	if p.Format == PullJSON {
		bad.Merge("time_path", checkspec.CheckJSONPath(p.TimePath))
		bad.Merge("outcome_path", checkspec.CheckJSONPath(cmp.Or(p.OutcomePath, "$")))
	}
	return bad.Err()
}
