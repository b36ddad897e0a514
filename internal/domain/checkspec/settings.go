// Package checkspec describes checks: the settings of each check type, their defaults and
// validation, and the result. Package probe runs them.
package checkspec

import (
	"reflect"
	"strings"
	"time"

	"stillup/internal/lib/fault"
)

// Limits on settings.
const (
	DefaultTimeoutSeconds = 10
	MaxTimeoutSeconds     = 120

	maxTargetBytes = 4096
	maxLineBytes   = 1024
	MaxTokenBytes  = 8 << 10
	MaxTextBytes   = 64 << 10
	MaxListItems   = 50
)

// Settings say what to check and what counts as healthy.
type Settings struct {
	Type              string      `json:"type" label:"Type" doc:"The type of check to run."`
	Target            string      `json:"target,omitempty" label:"Target" doc:"The URL, host or name to check."`
	TimeoutSeconds    int         `json:"timeout_seconds,omitempty" label:"Timeout (seconds)" doc:"The check fails if all of it takes longer than this. The maximum is 120." placeholder:"10"`
	Assertions        []Assertion `json:"assertions,omitempty" label:"Assertions" doc:"The check fails unless the response meets all of these conditions."`
	IPFamily          string      `json:"ip_family,omitempty" label:"IP family" doc:"Choose ipv4 or ipv6 to connect over only that IP version." enum:"any,ipv4,ipv6" advanced:"true"`
	DegradedAfterMS   int         `json:"degraded_after_ms,omitempty" label:"Degraded after (ms)" doc:"A successful check that takes longer than this marks the monitor as degraded." advanced:"true"`
	ExpectUnreachable bool        `json:"expect_unreachable,omitempty" label:"Expect this to be unreachable" doc:"The monitor is up while the target does not respond, and down as soon as it does." advanced:"true"`
	Options
}

// Normalize trims the settings, applies defaults and validates them. Settings
// that mean the same have the same JSON afterwards.
func (s *Settings) Normalize() error {
	var bad fault.Fields
	s.Type = strings.ToLower(strings.TrimSpace(s.Type))
	checkType, ok := TypeNamed(s.Type)
	if !ok {
		return fault.Invalid("type", "must be one of %s", strings.Join(typeNames(), ", "))
	}
	s.selectOptions(checkType, &bad)
	normalizeNumber(&bad, "timeout_seconds", &s.TimeoutSeconds, DefaultTimeoutSeconds, 1, MaxTimeoutSeconds)
	normalizeNumber(&bad, "degraded_after_ms", &s.DegradedAfterMS, 0, 0, MaxTimeoutSeconds*1000)
	normalizeChoice(&bad, "ip_family", &s.IPFamily, "any", "ipv4", "ipv6")
	normalizeAssertions(&bad, "assertions", &s.Assertions, checkType.Sources)
	valid := normalizeLine(&bad, "target", &s.Target, maxTargetBytes)
	if valid && s.Target == "" {
		bad.Add("target", "is required")
	}
	checkType.normalize(s, &bad)
	if s.ExpectUnreachable && checkType.indirect != nil && checkType.indirect(s) {
		bad.Add("expect_unreachable", "works only when the check connects directly to its target")
	}
	if own := s.optionsOf(checkType); isEmpty(own) {
		own.SetZero()
	}
	return firstCauses(bad).Err()
}

// selectOptions allocates the options of the check's own type, and rejects those of any other.
func (s *Settings) selectOptions(checkType Type, bad *fault.Fields) {
	for _, other := range registry {
		field := s.optionsOf(other)
		switch {
		case other.Name == checkType.Name:
			if field.IsNil() {
				field.Set(reflect.New(checkType.Options))
			}
		case isEmpty(field):
			field.SetZero()
		default:
			bad.Add(other.Name, "does not apply to a check of type %s", checkType.Name)
		}
	}
}

func (s *Settings) optionsOf(t Type) reflect.Value {
	return reflect.ValueOf(&s.Options).Elem().Field(t.field)
}

// DisplayTarget is the target without a password or a token in its query.
func (s *Settings) DisplayTarget() string { return MaskURL(s.Target) }

// Host is the key for a limit on concurrent checks of one host.
func (s *Settings) Host() string {
	if t, ok := TypeNamed(s.Type); ok && t.host != nil {
		return t.host(s)
	}
	return HostOf(s.Target)
}

// Timeout is the time that the whole check may take.
func (s *Settings) Timeout() time.Duration { return time.Duration(s.TimeoutSeconds) * time.Second }

// Network adds the IP family to "tcp", "udp" or "ip".
func (s *Settings) Network(base string) string {
	switch s.IPFamily {
	case "ipv4":
		return base + "4"
	case "ipv6":
		return base + "6"
	}
	return base
}

// orZero returns empty options in place of those that Normalize dropped because they were empty.
func orZero[T any](options *T) *T {
	if options == nil {
		return new(T)
	}
	return options
}

// isEmpty also counts what an untouched form sends: blank text and empty groups.
func isEmpty(value reflect.Value) bool {
	switch value.Kind() {
	case reflect.Pointer:
		return value.IsNil() || (value.Elem().Kind() == reflect.Struct && isEmpty(value.Elem()))
	case reflect.Slice, reflect.Map:
		return value.Len() == 0
	case reflect.Struct:
		for i := range value.NumField() {
			if !isEmpty(value.Field(i)) {
				return false
			}
		}
		return true
	}
	return value.IsZero()
}

// firstCauses keeps one cause per field, since later ones follow from the first.
func firstCauses(all fault.Fields) fault.Fields {
	var out fault.Fields
	for _, f := range all {
		if out.Cause(f.Name) == "" {
			out = append(out, f)
		}
	}
	return out
}
