package fields

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"stillup/internal/lib/fault"
)

// Destination is a setting that decides where secrets go. A masked secret does not follow it
// to another host, or anyone who may edit could have the secret sent to them.
type Destination struct {
	// Field is the setting's path.
	Field string
	// Host is only compared; see Origin.
	Host string
	// Secrets is the path prefix of the secrets that are sent there.
	Secrets string
}

// Addressed settings list their destinations. A field tagged secret:"userinfo" need not
// be listed, because it is always a destination for the secrets of the struct that holds it.
type Addressed interface{ Destinations() []Destination }

var originOf = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*://)?(?:[^/?#]*@)?([^/?#]*)`)

// Origin is the scheme, host and port of an address. It works on the text, so that
// a spelling which two parsers would read differently counts as another host.
func Origin(address string) string {
	parts := originOf.FindStringSubmatch(strings.TrimSpace(address))
	return strings.ToLower(parts[1] + parts[2])
}

// Stored is the secrets of some settings, and where they went.
type Stored struct {
	secrets      map[string]string
	destinations []Destination
}

// Remember reads the struct that v points to. V may be nil.
func Remember(v any) Stored {
	if v == nil {
		return Stored{}
	}
	stored := Stored{secrets: Secrets(v)}
	if len(stored.secrets) > 0 {
		stored.destinations = destinations(v)
	}
	return stored
}

// Unmask puts the secrets of stored, which may be nil, back where v says Hidden. Both point to structs.
func Unmask(v, stored any) error { return Remember(stored).Unmask(v) }

// Unmask puts the secrets back where v says Hidden, and refuses those that would go somewhere new.
func (s Stored) Unmask(v any) error {
	var bad fault.Fields
	refuse := func(path, format string, args ...any) {
		name, _, _ := strings.Cut(path, "[")
		if bad.Cause(name) == "" {
			bad.Add(name, format, args...)
		}
	}
	kept := map[string]bool{}
	eachSecret(v, func(path, value string) string {
		if value != Hidden {
			return value
		}
		kept[path] = s.secrets[path] != ""
		if !kept[path] {
			refuse(path, "has no stored secret to keep; type it again")
		}
		return s.secrets[path]
	})
	if len(kept) == 0 {
		return nil
	}
	// Destinations are compared after unmasking, because a destination can itself be a secret.
	moved := slices.DeleteFunc(destinations(v), func(d Destination) bool { return slices.Contains(s.destinations, d) })
	eachSecret(v, func(path, value string) string {
		for _, to := range moved {
			if kept[path] && strings.HasPrefix(path, to.Secrets) {
				refuse(path, "must be typed again, since the change of %s would send the stored secret somewhere new", to.Field)
				return Hidden
			}
		}
		return value
	})
	return bad.Err()
}

func destinations(v any) (all []Destination) {
	eachField("", reflect.ValueOf(v).Elem(), func(prefix string, f Field, value reflect.Value) {
		if f.secretUserinfo {
			all = append(all, Destination{Field: prefix + f.Name, Host: Origin(value.String()), Secrets: prefix})
		}
	})
	if own, ok := v.(Addressed); ok {
		all = append(all, own.Destinations()...)
	}
	return all
}
