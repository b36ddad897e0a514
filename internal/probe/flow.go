package probe

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

func checkFlow(r *run) error {
	options := r.Settings.Flow
	base, err := url.Parse(r.Settings.Target)
	if err != nil {
		return checkerr.Failf("The target is not a valid URL")
	}
	client := &httpClient{run: r, monitoredURL: base, tls: options.TLS, proxy: options.Proxy}
	vars := variables{"username": options.Username, "password": options.Password}
	for i, step := range options.Steps {
		r.result.StatusCode = 0
		if err := client.runStep(step, vars); err != nil {
			name := cmp.Or(step.Name, step.Method+" "+checkspec.MaskURL(cmp.Or(step.URL, "/")))
			return r.during(fmt.Sprintf("Step %d (%s)", i+1, name), err)
		}
	}
	return nil
}

func (client *httpClient) runStep(step checkspec.Step, vars variables) error {
	began := time.Now()
	request, err := vars.call(step, client.monitoredURL)
	if err != nil {
		return err
	}
	assertions := slices.Clone(step.Assertions)
	for i, a := range assertions {
		if a.Op == "matches" {
			assertions[i].Value = vars.fill(a.Value, regexp.QuoteMeta)
		} else {
			assertions[i].Value = vars.fill(a.Value, verbatim)
		}
	}
	return client.check(request, assertions, func(got *responseData) error {
		for _, capture := range step.Captures {
			value, err := captureValue(client.ctx, capture, got)
			if err != nil {
				return client.during("Capturing "+capture.Name, err)
			}
			vars[capture.Name] = value
			if len(value) >= shortSecretBytes {
				client.runtimeSecrets = append(client.runtimeSecrets, value)
			}
		}
		return client.assertDuration(assertions, time.Since(began))
	})
}

func captureValue(ctx context.Context, capture checkspec.Capture, got *responseData) (value string, err error) {
	switch capture.Source {
	case checkspec.SourceJSON:
		found, err := got.findJSON(capture.Path)
		if err != nil {
			return "", err
		}
		value = found.Text
	case checkspec.SourceHeader:
		value = got.header.Get(capture.Path)
		if value == "" {
			return "", checkerr.Failf("The header %s is missing", capture.Path)
		}
	default:
		var found bool
		value, found = firstGroup(ctx, capture.Path, got.body)
		if !found {
			return "", checkerr.Failf("The response does not match %q", capture.Path)
		}
	}
	if len(value) > checkspec.MaxTokenBytes {
		return "", checkerr.Failf("The value is longer than %d KB", checkspec.MaxTokenBytes>>10)
	}
	return value, nil
}

type variables map[string]string

func verbatim(s string) string { return s }

// escapeInURL is safe in a path and in a query alike.
func escapeInURL(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

func (vars variables) fill(template string, escape func(string) string) string {
	return checkspec.VariablePattern.ReplaceAllStringFunc(template, func(use string) string {
		return escape(vars[strings.TrimSpace(use[2:len(use)-2])])
	})
}

func (vars variables) call(step checkspec.Step, base *url.URL) (request httpRequest, err error) {
	request = httpRequest{
		method:    step.Method,
		headers:   map[string]string{},
		redirects: *step.MaxRedirects,
		accepted:  step.AcceptedStatus,
		maxBody:   checkspec.DefaultBodyKB << 10,
	}
	// A variable at the start is itself a URL, such as a captured Location.
	head := ""
	tail := step.URL
	if at := checkspec.VariablePattern.FindStringIndex(tail); at != nil && at[0] == 0 {
		head = vars.fill(tail[:at[1]], verbatim)
		tail = tail[at[1]:]
	}
	request.url, err = resolveURL(base, head+vars.fill(tail, escapeInURL))
	if err != nil {
		return request, checkerr.Failf("The URL is not a valid HTTP URL")
	}
	for name, template := range step.Headers {
		request.headers[name] = vars.fill(template, verbatim)
		if !httpguts.ValidHeaderFieldValue(request.headers[name]) {
			return request, checkerr.Failf("A variable puts a line break or control character into the header %s", name)
		}
	}
	escape := verbatim
	kind := cmp.Or(step.Headers["Content-Type"], guessContentType(checkspec.VariablePattern.ReplaceAllString(step.Body, "1")))
	switch {
	case strings.Contains(kind, "json"):
		escape = jsonEscape
	case strings.Contains(kind, "x-www-form-urlencoded"):
		escape = url.QueryEscape
	}
	request.body = vars.fill(step.Body, escape)
	return request, nil
}
