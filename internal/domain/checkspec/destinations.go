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

// Destinations are the settings that decide which host gets the check's secrets. The target
// covers any type; proxies are found by their tag.
func (s *Settings) Destinations() []fields.Destination {
	// As it would be stored, so that leaving out a default scheme or port is no change.
	bare := Settings{Type: s.Type, Target: s.Target}
	_ = bare.Normalize()
	all := []fields.Destination{{Field: "target", Host: fields.Origin(bare.Target)}}
	// A shared front end may pick one of its customers by the TLS name, or by the Host header.
	for name, value := range fields.Encode(s.Options) {
		if strings.HasSuffix(name, ".server_name") {
			all = append(all, fields.Destination{Field: name, Host: fields.Origin(value[0])})
		}
	}
	if o := s.HTTP; o != nil {
		all = append(all, virtualHosts("http.headers", o.Headers, "http.")...)
		if o.OAuth2 != nil {
			all = append(all, fields.Destination{
				Field:   "http.oauth2.token_url",
				Host:    fields.Origin(o.OAuth2.TokenURL),
				Secrets: "http.oauth2.",
			})
		}
	}
	if o := s.WebSocket; o != nil {
		all = append(all, virtualHosts("websocket.headers", o.Headers, "websocket.")...)
	}
	if o := s.Flow; o != nil {
		all = append(all, o.destinations()...)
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
			to.Secrets = name + "." // the target has the password already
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

// variableInputs stands for a host that a variable names: it is all that the variables of a step follow from.
func (o *Flow) variableInputs(step int) string {
	steps := slices.Clone(o.Steps[:step+1])
	for i, s := range steps {
		steps[i] = Step{URL: s.URL, Headers: s.Headers, Body: strings.Join(strings.Fields(s.Body), " "), Captures: s.Captures}
	}
	script, _ := json.Marshal(steps)
	return o.Username + "\n" + o.Password + "\n" + string(script)
}
