package probe

import (
	"reflect"
	"slices"

	"stillup/internal/fault"
)

// Options hold what is special to each type. Only the field of the monitor's type may be set.
type Options struct {
	HTTP *HTTP `json:"http,omitempty" label:"HTTP" doc:"Options of an http check."`
}

var registry []Type

// The order is that of the menu.
func init() {
	register(httpType)
}

// Type describes one kind of check.
type Type struct {
	Name              string
	Label             string
	Doc               string
	TargetLabel       string
	TargetPlaceholder string
	// Sources are the assertion sources that apply.
	Sources                []string
	DefaultIntervalSeconds int
	MinIntervalSeconds     int
	// Options is the struct that the type's field of Options points to.
	Options reflect.Type

	// normalize finds the type's options allocated.
	normalize func(*Settings, *fault.Fields)
	check     func(*run) error
	// host replaces the target's host as the one that bears the load.
	host func(*Settings) string
	// indirect reports that the check connects to something other than its target.
	indirect func(*Settings) bool
	field    int
}

func register(types ...Type) {
	options := reflect.TypeFor[Options]()
	for _, t := range types {
		t.field = slices.IndexFunc(reflect.VisibleFields(options), func(f reflect.StructField) bool {
			return f.Tag.Get("json") == t.Name+",omitempty"
		})
		t.Options = options.Field(t.field).Type.Elem()
		t.MinIntervalSeconds = max(t.MinIntervalSeconds, 1)
		t.DefaultIntervalSeconds = max(t.DefaultIntervalSeconds, 60)
		registry = append(registry, t)
	}
}

// Types lists the kinds of check in menu order.
func Types() []Type { return slices.Clone(registry) }

// TypeNamed finds a kind of check.
func TypeNamed(name string) (Type, bool) {
	for i := range registry {
		if registry[i].Name == name {
			return registry[i], true
		}
	}
	return Type{}, false
}

func typeNames() []string {
	names := make([]string, len(registry))
	for i, t := range registry {
		names[i] = t.Name
	}
	return names
}
