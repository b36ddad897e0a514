package checkspec

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/lib/fields"
)

var (
	relativeURL = regexp.MustCompile(`^(/?($|\?)|/[\w.~%-]|[\w.~%-]+($|[/?]))`)
	absoluteURL = regexp.MustCompile(`^(?i:https?)://[^/?#{]+([/?]|$)`)
)

// Destinations lists the settings that decide which host receives the check's secrets.
// Proxies are not listed, because package fields finds them by their tag.
func (s *Settings) Destinations() []fields.Destination {
	// The target is normalized first, so that leaving out a default scheme or port does not count as a change.
	bare := Settings{Type: s.Type, Target: s.Target}
	_ = bare.Normalize()
	all := []fields.Destination{{Field: "target", Host: fields.Origin(bare.Target)}}
	// A shared front end may pick one of its customers by the TLS name, or by the Host header.
	for name, value := range fields.Encode(s.Options) {
		if strings.HasSuffix(name, ".server_name") {
			all = append(all, fields.Destination{Field: name, Host: fields.Origin(value[0])})
		}
	}
	if options := s.HTTP; options != nil {
		all = append(all, virtualHosts("http.headers", options.Headers, "http.")...)
		if options.OAuth2 != nil {
			all = append(all, fields.Destination{
				Field:   "http.oauth2.token_url",
				Host:    fields.Origin(options.OAuth2.TokenURL),
				Secrets: "http.oauth2.",
			})
		}
	}
	if options := s.WebSocket; options != nil {
		all = append(all, virtualHosts("websocket.headers", options.Headers, "websocket.")...)
	}
	if options := s.Flow; options != nil {
		all = append(all, options.destinations()...)
	}
	return all
}

func virtualHosts(field string, headers map[string]string, secrets string) (all []fields.Destination) {
	for name, value := range headers {
		if strings.EqualFold(strings.TrimSpace(name), "Host") {
			all = append(all, fields.Destination{Field: field, Host: strings.TrimSpace(value), Secrets: secrets})
		}
	}
	return all
}

func (o *Flow) destinations() (all []fields.Destination) {
	for i, step := range o.Steps {
		name := "flow.steps." + strconv.Itoa(i)
		address := strings.TrimSpace(step.URL)
		to := fields.Destination{Field: name + ".url", Secrets: "flow."}
		switch {
		case relativeURL.MatchString(address):
			to.Secrets = name + "." // The target already receives the flow's password.
		case absoluteURL.MatchString(address):
			to.Host = fields.Origin(address)
		default:
			to.Host = o.variableInputs(i)
		}
		all = append(all, to)
		for _, virtual := range virtualHosts(name+".headers", step.Headers, "flow.") {
			if VariablePattern.MatchString(virtual.Host) {
				virtual.Host += o.variableInputs(i)
			}
			all = append(all, virtual)
		}
	}
	return all
}

// variableInputs identifies a host that a variable supplies. It returns everything that a
// step's variables depend on, so that changing any of it counts as a new destination.
func (o *Flow) variableInputs(step int) string {
	steps := slices.Clone(o.Steps[:step+1])
	for i, s := range steps {
		steps[i] = Step{URL: s.URL, Headers: s.Headers, Body: strings.Join(strings.Fields(s.Body), " "), Captures: s.Captures}
	}
	inputs, _ := json.Marshal(steps)
	return o.Username + "\n" + o.Password + "\n" + string(inputs)
}
