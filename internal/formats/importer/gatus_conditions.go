package importer

import (
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/publicsuffix"

	"stillup/internal/domain/checkspec"
)

const maxConditions = 100

type condition struct{ left, operator, right string }

var (
	mirrored = strings.NewReplacer("<", ">", ">", "<")
	call     = regexp.MustCompile(`^(len|has|pat|any)\((.*)\)$`)
	// A value that is itself read from the response.
	placeholder = regexp.MustCompile(`(?i)^((len|has)\()?\[[A-Z_]+\]`)
)

// parseCondition puts the placeholder on the left.
func parseCondition(written string) (condition, bool) {
	for _, operator := range []string{"==", "!=", "<=", ">=", ">", "<"} {
		left, right, found := strings.Cut(written, " "+operator+" ")
		if !found {
			continue
		}
		left = strings.TrimSpace(left)
		right = strings.TrimSpace(right)
		if !placeholder.MatchString(right) {
			return condition{left: left, operator: operator, right: right}, true
		}
		return condition{left: right, operator: mirrored.Replace(operator), right: left}, !placeholder.MatchString(left)
	}
	return condition{}, false
}

// conditions returns the monitors that watch an expiry which the endpoint's own type cannot.
func (e *gatusEndpoint) conditions(item *Item) (expiries []*Item) {
	if len(e.Conditions) > maxConditions {
		item.skip("It has more than %d conditions.", maxConditions)
		return nil
	}
	spec := item.Monitor
	var statuses []*[highestStatus + 1]bool
	for _, written := range e.Conditions {
		parsed, kept := parseCondition(written)
		subject := strings.ToUpper(parsed.left)
		switch {
		case !kept:
		case subject == "[STATUS]":
			accepted := parsed.statuses()
			kept = accepted != nil && spec.HTTP != nil
			if kept {
				statuses = append(statuses, accepted)
			}
		case subject == "[CERTIFICATE_EXPIRATION]", subject == "[DOMAIN_EXPIRATION]":
			var expiry *Item
			expiry, kept = e.expiry(item, parsed, subject == "[DOMAIN_EXPIRATION]")
			if expiry != nil {
				expiries = append(expiries, expiry)
			}
		default:
			kept = parsed.apply(item, subject)
		}
		if !kept {
			item.note("The condition %s is not carried over.", written)
		}
	}
	if spec.HTTP != nil {
		spec.HTTP.AcceptedStatus = statusRanges(!e.Client.IgnoreRedirect, func(code int) bool {
			return !slices.ContainsFunc(statuses, func(accepted *[highestStatus + 1]bool) bool { return !accepted[code] })
		})
		if len(spec.HTTP.AcceptedStatus) == 0 {
			item.pause("No status code meets its conditions.")
		}
	}
	return expiries
}

func (c condition) statuses() *[highestStatus + 1]bool {
	var accepted [highestStatus + 1]bool
	pattern, err := regexp.Compile(c.pattern())
	if err != nil {
		return nil
	}
	bound, err := strconv.Atoi(c.right)
	isNumber := err == nil
	equality := c.operator == "==" || c.operator == "!="
	isPattern := equality && call.MatchString(c.right)
	if !isNumber && !isPattern {
		return nil
	}
	for code := lowestStatus; code <= highestStatus; code++ {
		equal := code == bound || (!isNumber && pattern.MatchString(strconv.Itoa(code)))
		switch c.operator {
		case "==":
			accepted[code] = equal
		case "!=":
			accepted[code] = !equal
		case "<":
			accepted[code] = code < bound
		case "<=":
			accepted[code] = code <= bound
		case ">":
			accepted[code] = code > bound
		case ">=":
			accepted[code] = code >= bound
		}
	}
	return &accepted
}

// pattern translates pat(…) or any(…) into a regular expression, and is empty for a plain value.
func (c condition) pattern() string {
	match := call.FindStringSubmatch(c.right)
	if match == nil {
		return ""
	}
	if match[1] == "pat" {
		return "(?s)^" + strings.NewReplacer(`\*`, ".*", `\?`, ".", `\[`, "[", `\]`, "]", `\^`, "^").Replace(regexp.QuoteMeta(match[2])) + "$"
	}
	choices := strings.Split(match[2], ",")
	for i, choice := range choices {
		choices[i] = regexp.QuoteMeta(strings.TrimSpace(choice))
	}
	return `^\s*(` + strings.Join(choices, "|") + `)\s*$`
}

func (c condition) apply(item *Item, subject string) bool {
	spec := item.Monitor
	switch {
	case subject == "[CONNECTED]":
		spec.ExpectUnreachable = (c.right == "false") == (c.operator == "==")
		return true
	case subject == "[DNS_RCODE]" && spec.DNS != nil && c.operator == "==" && c.pattern() == "":
		spec.DNS.ResponseCode = c.right
		return true
	case subject == "[BODY]" && spec.DNS != nil && c.operator == "==" && c.pattern() == "":
		spec.DNS.Expected = append(spec.DNS.Expected, c.right)
		return true
	case subject == "[BODY].STATUS" && spec.GRPC != nil:
		return c.operator == "==" && c.right == "SERVING" // The gRPC check already requires this.
	case subject == "[RESPONSE_TIME]":
		if d, err := time.ParseDuration(c.right); err == nil {
			c.right = strconv.FormatInt(d.Milliseconds(), 10)
		}
		a, ok := comparison(checkspec.SourceDuration, "", c.operator, c.right)
		return ok && item.assert(a)
	}
	return c.onBody(item)
}

func (c condition) onBody(item *Item) bool {
	function := ""
	subject := c.left
	if match := call.FindStringSubmatch(c.left); match != nil {
		function = match[1]
		subject = match[2]
	}
	if len(subject) < len("[BODY]") || !strings.EqualFold(subject[:len("[BODY]")], "[BODY]") {
		return false
	}
	source := checkspec.SourceJSON
	path := strings.TrimPrefix(subject[len("[BODY]"):], ".")
	if path == "" && function == "" {
		source = checkspec.SourceBody
	}
	inner, isContains := strings.CutPrefix(c.right, "pat(*")
	inner, closed := strings.CutSuffix(inner, "*)")
	equality := c.operator == "==" || c.operator == "!="
	isSubstring := equality && isContains && closed && !strings.ContainsAny(inner, "*?[")
	switch {
	case function == "has":
		return (c.right == "true") == (c.operator == "==") && item.assert(checkspec.Assertion{Source: source, Path: path, Op: "exists"})
	case function == "len":
		item.note("len() now counts the items of a list, and fails on text.")
		path = strings.TrimPrefix(path+".#", ".")
	case isSubstring && item.Monitor.TCP != nil && source == checkspec.SourceBody:
		kept := c.operator == "==" && item.Monitor.TCP.Expect == ""
		if kept {
			item.Monitor.TCP.Expect = inner
		}
		return kept
	case isSubstring:
		a := keyword(inner, c.operator == "!=")
		a.Source = source
		a.Path = path
		return item.assert(a)
	}
	if pattern := c.pattern(); pattern != "" {
		return c.operator == "==" && item.assert(checkspec.Assertion{Source: source, Path: path, Op: "matches", Value: pattern})
	}
	a, ok := comparison(source, path, c.operator, c.right)
	return ok && item.assert(a)
}

// assert adds the assertion if the monitor's type can have it.
func (item *Item) assert(a checkspec.Assertion) bool {
	kind, _ := checkspec.TypeNamed(item.Monitor.Type)
	trial := checkspec.Settings{Type: "http", Target: "localhost", Assertions: []checkspec.Assertion{a}}
	if !slices.Contains(kind.Sources, a.Source) || trial.Normalize() != nil {
		return false
	}
	item.Monitor.Assertions = append(item.Monitor.Assertions, a)
	return true
}

func (e *gatusEndpoint) expiry(item *Item, parsed condition, ofDomain bool) (own *Item, kept bool) {
	left, err := time.ParseDuration(parsed.right)
	if err != nil {
		return nil, false
	}
	address, err := url.Parse(e.URL)
	if err != nil {
		return nil, false
	}
	if parsed.operator[0] != '>' {
		return nil, false
	}
	days := int(math.Ceil(left.Hours() / 24))
	if !ofDomain && item.Monitor.TLS != nil {
		item.Monitor.TLS.MinDays = days
		return nil, true
	}
	own, spec := newMonitor(e.Name+" certificate", "tls", address.Host)
	spec.TLS = &checkspec.TLS{MinDays: days, SkipVerify: e.Client.Insecure}
	if ofDomain {
		domain, _ := publicsuffix.EffectiveTLDPlusOne(address.Hostname())
		own, spec = newMonitor(e.Name+" domain", "domain", domain)
		spec.Domain = &checkspec.Domain{MinDays: days}
	}
	spec.Tags = slices.Clone(item.Monitor.Tags)
	spec.Channels = slices.Clone(item.Monitor.Channels)
	spec.Paused = item.Monitor.Paused
	own.Silent = item.Silent
	own.note("It replaces a condition of the endpoint.")
	return own, true
}
