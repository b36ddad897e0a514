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
	// A value that is itself read from the reply.
	placeholder = regexp.MustCompile(`(?i)^((len|has)\()?\[[A-Z_]+\]`)
)

// parseCondition puts the placeholder on the left.
func parseCondition(written string) (condition, bool) {
	for _, operator := range []string{"==", "!=", "<=", ">=", ">", "<"} {
		left, right, found := strings.Cut(written, " "+operator+" ")
		if c := (condition{strings.TrimSpace(left), operator, strings.TrimSpace(right)}); found && !placeholder.MatchString(c.right) {
			return c, true
		} else if found {
			return condition{c.right, mirrored.Replace(operator), c.left}, !placeholder.MatchString(c.left)
		}
	}
	return condition{}, false
}

// conditions returns the monitors that watch an expiry which the endpoint's own type cannot.
func (e *gatusEndpoint) conditions(it *Item) (expiries []*Item) {
	if len(e.Conditions) > maxConditions {
		it.skip("It has more than %d conditions.", maxConditions)
		return nil
	}
	spec := it.Monitor
	var statuses []*[highestStatus + 1]bool
	for _, written := range e.Conditions {
		c, kept := parseCondition(written)
		subject := strings.ToUpper(c.left)
		switch {
		case !kept:
		case subject == "[STATUS]":
			accepted := c.statuses()
			kept = accepted != nil && spec.HTTP != nil
			if kept {
				statuses = append(statuses, accepted)
			}
		case subject == "[CERTIFICATE_EXPIRATION]", subject == "[DOMAIN_EXPIRATION]":
			var expiry *Item
			expiry, kept = e.expiry(it, c, subject == "[DOMAIN_EXPIRATION]")
			if expiry != nil {
				expiries = append(expiries, expiry)
			}
		default:
			kept = c.apply(it, subject)
		}
		if !kept {
			it.note("The condition %s is not carried over.", written)
		}
	}
	if spec.HTTP != nil {
		spec.HTTP.AcceptedStatus = statusRanges(!e.Client.IgnoreRedirect, func(code int) bool {
			return !slices.ContainsFunc(statuses, func(accepted *[highestStatus + 1]bool) bool { return !accepted[code] })
		})
		if len(spec.HTTP.AcceptedStatus) == 0 {
			it.pause("No status code meets its conditions.")
		}
	}
	return expiries
}

func (c condition) statuses() *[highestStatus + 1]bool {
	var accepted [highestStatus + 1]bool
	pattern, err := regexp.Compile(c.pattern())
	bound, notNumber := strconv.Atoi(c.right)
	if err != nil || notNumber != nil && (c.operator != "==" && c.operator != "!=" || !call.MatchString(c.right)) {
		return nil
	}
	for code := lowestStatus; code <= highestStatus; code++ {
		switch c.operator {
		case "==", "!=":
			accepted[code] = (code == bound || notNumber != nil && pattern.MatchString(strconv.Itoa(code))) == (c.operator == "==")
		default:
			accepted[code] = code < bound && c.operator[0] == '<' || code > bound && c.operator[0] == '>' || code == bound && len(c.operator) == 2
		}
	}
	return &accepted
}

// pattern says pat(…) or any(…) as a regular expression, and is empty for a plain value.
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

func (c condition) apply(it *Item, subject string) bool {
	spec := it.Monitor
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
		return c.operator == "==" && c.right == "SERVING" // which is what the check asks
	case subject == "[RESPONSE_TIME]":
		if d, err := time.ParseDuration(c.right); err == nil {
			c.right = strconv.FormatInt(d.Milliseconds(), 10)
		}
		a, ok := comparison(checkspec.SourceDuration, "", c.operator, c.right)
		return ok && it.assert(a)
	}
	return c.onBody(it)
}

func (c condition) onBody(it *Item) bool {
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
	switch {
	case function == "has":
		return (c.right == "true") == (c.operator == "==") && it.assert(checkspec.Assertion{Source: source, Path: path, Op: "exists"})
	case function == "len":
		it.note("len() now counts the items of a list, and fails on text.")
		path = strings.TrimPrefix(path+".#", ".")
	case equality && isContains && closed && !strings.ContainsAny(inner, "*?[") && it.Monitor.TCP != nil && source == checkspec.SourceBody:
		kept := c.operator == "==" && it.Monitor.TCP.Expect == ""
		if kept {
			it.Monitor.TCP.Expect = inner
		}
		return kept
	case equality && isContains && closed && !strings.ContainsAny(inner, "*?["):
		a := keyword(inner, c.operator == "!=")
		a.Source = source
		a.Path = path
		return it.assert(a)
	}
	if pattern := c.pattern(); pattern != "" {
		return c.operator == "==" && it.assert(checkspec.Assertion{Source: source, Path: path, Op: "matches", Value: pattern})
	}
	a, ok := comparison(source, path, c.operator, c.right)
	return ok && it.assert(a)
}

// assert adds the assertion if the monitor's type can have it.
func (it *Item) assert(a checkspec.Assertion) bool {
	kind, _ := checkspec.TypeNamed(it.Monitor.Type)
	trial := checkspec.Settings{Type: "http", Target: "localhost", Assertions: []checkspec.Assertion{a}}
	if !slices.Contains(kind.Sources, a.Source) || trial.Normalize() != nil {
		return false
	}
	it.Monitor.Assertions = append(it.Monitor.Assertions, a)
	return true
}

func (e *gatusEndpoint) expiry(it *Item, c condition, ofDomain bool) (own *Item, kept bool) {
	left, err := time.ParseDuration(c.right)
	u, badURL := url.Parse(e.URL)
	if err != nil || badURL != nil || c.operator[0] != '>' {
		return nil, false
	}
	days := int(math.Ceil(left.Hours() / 24))
	if !ofDomain && it.Monitor.TLS != nil {
		it.Monitor.TLS.MinDays = days
		return nil, true
	}
	own, spec := newMonitor(e.Name+" certificate", "tls", u.Host)
	spec.TLS = &checkspec.TLS{MinDays: days, SkipVerify: e.Client.Insecure}
	if ofDomain {
		domain, _ := publicsuffix.EffectiveTLDPlusOne(u.Hostname())
		own, spec = newMonitor(e.Name+" domain", "domain", domain)
		spec.Domain = &checkspec.Domain{MinDays: days}
	}
	spec.Tags = slices.Clone(it.Monitor.Tags)
	spec.Channels = slices.Clone(it.Monitor.Channels)
	spec.Paused = it.Monitor.Paused
	own.Silent = it.Silent
	own.note("It stands for a condition of the endpoint.")
	return own, true
}
