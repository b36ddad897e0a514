package checkspec

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const (
	maxSteps        = 10
	maxCaptures     = 10
	maxPlaceholders = 50
)

var (
	// VariablePattern matches a use of a variable, such as {{token}}.
	VariablePattern = regexp.MustCompile(`\{\{\s*(\w+)\s*\}\}`)
	variableName    = regexp.MustCompile(`^\w{1,64}$`)
)

// Flow holds the options of a flow check.
type Flow struct {
	Steps    []Step     `json:"steps,omitempty" label:"Steps" doc:"Up to 10 requests that are sent in order and share their cookies."`
	Username string     `json:"username,omitempty" label:"User name" doc:"Steps can use this value as {{username}}."`
	Password string     `json:"password,omitempty" label:"Password" doc:"Steps can use this value as {{password}}. It can hold any secret." secret:"true"`
	TLS      *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Set a custom CA, a server name or a client certificate here." advanced:"true"`
	Proxy    string     `json:"proxy,omitempty" label:"Proxy" doc:"Requests go through this HTTP, HTTPS or SOCKS5 proxy." secret:"userinfo" advanced:"true"`
}

// Step is one request of a flow. Its URL, headers, body and assertion values may hold {{variables}}.
type Step struct {
	Name           string            `json:"name,omitempty" label:"Name" doc:"Failure messages refer to the step by this name." placeholder:"Log in"`
	Method         string            `json:"method,omitempty" label:"Method" doc:"The HTTP method of the request." enum:"GET,HEAD,POST,PUT,PATCH,DELETE,OPTIONS"`
	URL            string            `json:"url,omitempty" label:"URL" doc:"A full URL, or a path that is relative to the target." placeholder:"/login"`
	Headers        map[string]string `json:"headers,omitempty" label:"Headers" doc:"These headers are added to the request, or replace its default ones." secret:"true"`
	Body           string            `json:"body,omitempty" label:"Body" doc:"The request body. Variables in it are escaped for JSON or for a form." widget:"textarea"`
	AcceptedStatus []string          `json:"accepted_status,omitempty" label:"Accepted statuses" doc:"The flow continues only if the status is one of these codes or ranges." placeholder:"200-399"`
	MaxRedirects   *int              `json:"max_redirects,omitempty" label:"Redirects to follow" doc:"Up to 20 redirects can be followed. With 0, the redirect response itself is checked." placeholder:"5" advanced:"true"`
	Assertions     []Assertion       `json:"assertions,omitempty" label:"Assertions" doc:"The step fails unless its response meets all of these conditions."`
	Captures       []Capture         `json:"captures,omitempty" label:"Captures" doc:"Values from the response that later steps can use as variables."`
}

// Capture stores part of a response in a variable.
type Capture struct {
	Name   string `json:"name,omitempty" label:"Variable" doc:"Later steps can use the value as {{name}}." placeholder:"token"`
	Source string `json:"source,omitempty" label:"Source" doc:"The part of the response that the value is taken from." enum:"json,header,body"`
	Path   string `json:"path,omitempty" label:"Path" doc:"A JSON path, a header name, or a regular expression whose first group is captured." placeholder:"data.token"`
}

var flowType = Type{
	Name:                   "flow",
	Label:                  "Multi-step flow",
	Doc:                    "Makes several HTTP requests that share cookies and captured values.",
	TargetLabel:            "Base URL",
	TargetPlaceholder:      "https://example.com",
	Sources:                durationSource,
	DefaultIntervalSeconds: 300,
	normalize:              normalizeFlow,
	indirect:               func(*Settings) bool { return true },
}

func normalizeFlow(s *Settings, bad *fault.Fields) {
	options := s.Flow
	normalizeURLTarget(s, bad, &options.Username, &options.Password, "https", "http")
	normalizeLogin(bad, "flow", &options.Username, &options.Password)
	normalizeTLS(bad, "flow.tls", &options.TLS)
	normalizeProxy(bad, "flow.proxy", &options.Proxy)
	if len(options.Steps) == 0 || len(options.Steps) > maxSteps {
		bad.Add("flow.steps", "must have between 1 and %d steps", maxSteps)
		return
	}
	known := []string{"username", "password"}
	for i := range options.Steps {
		step := &options.Steps[i]
		step.normalize(bad, "flow.steps."+strconv.Itoa(i), known)
		for _, c := range step.Captures {
			known = append(known, c.Name)
		}
	}
}

func (step *Step) normalize(bad *fault.Fields, name string, known []string) {
	normalizeLine(bad, name+".name", &step.Name, 100)
	normalizeMethod(bad, name+".method", &step.Method)
	if normalizeLine(bad, name+".url", &step.URL, maxTargetBytes) {
		u, err := url.Parse(VariablePattern.ReplaceAllString(step.URL, "1"))
		valid := err == nil && u.User == nil && slices.Contains([]string{"", "http", "https"}, u.Scheme)
		if !valid {
			bad.Add(name+".url", "must be a path, or an HTTP URL without a login")
		}
	}
	normalizeHeaders(bad, name+".headers", &step.Headers)
	validateText(bad, name+".body", step.Body, MaxTextBytes)
	normalizeStatuses(bad, name+".accepted_status", &step.AcceptedStatus)
	normalizeRedirects(bad, name+".max_redirects", &step.MaxRedirects)
	normalizeAssertions(bad, name+".assertions", &step.Assertions, httpSources)

	checkVariables(bad, name+".url", step.URL, known)
	checkVariables(bad, name+".headers", strings.Join(slices.Sorted(maps.Values(step.Headers)), "\n"), known)
	checkVariables(bad, name+".body", step.Body, known)
	for i, a := range step.Assertions {
		checkVariables(bad, fmt.Sprintf("%s.assertions.%d.value", name, i), a.Value, known)
	}
	step.Captures = slices.DeleteFunc(step.Captures, func(c Capture) bool { return c.Name+c.Path == "" })
	if len(step.Captures) > maxCaptures {
		bad.Add(name+".captures", "must have at most %d entries", maxCaptures)
		return
	}
	for i := range step.Captures {
		step.Captures[i].normalize(bad, name+".captures."+strconv.Itoa(i))
	}
}

func checkVariables(bad *fault.Fields, name, template string, known []string) {
	uses := VariablePattern.FindAllStringSubmatch(template, maxPlaceholders+1)
	if len(uses) > maxPlaceholders {
		bad.Add(name, "must use variables at most %d times", maxPlaceholders)
	}
	for _, use := range uses {
		if !slices.Contains(known, use[1]) {
			bad.Add(name, "uses {{%s}}, which no earlier step captures", text.CutBytes(use[1], 64))
		}
	}
}

func (c *Capture) normalize(bad *fault.Fields, name string) {
	c.Name = strings.TrimSpace(c.Name)
	if !variableName.MatchString(c.Name) {
		bad.Add(name+".name", "must be up to 64 letters, digits and underscores")
	}
	normalizeChoice(bad, name+".source", &c.Source, SourceJSON, SourceHeader, SourceBody)
	if c.Source != SourceBody {
		normalizePath(bad, name+".path", c.Source, &c.Path)
		return
	}
	valid := normalizeLine(bad, name+".path", &c.Path, maxLineBytes)
	if valid && c.Path == "" {
		bad.Add(name+".path", "is required")
		return
	}
	validatePattern(bad, name+".path", c.Path)
}
