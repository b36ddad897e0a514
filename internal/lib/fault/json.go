package fault

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
)

var jsonShapes = map[reflect.Kind]string{
	reflect.String: "text", reflect.Bool: "true or false", reflect.Slice: "a list",
	reflect.Map: "an object", reflect.Struct: "an object", reflect.Int: "a whole number", reflect.Float64: "a number",
}

// FromJSON turns a decoder's error about the value at name, which may be empty, into a refusal.
func FromJSON(name string, err error) error {
	if err == nil {
		return nil
	}
	within := func(field string) string { return strings.Trim(name+"."+field, ".") }
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && jsonShapes[mismatch.Type.Kind()] != "" {
		return Invalid(within(mismatch.Field), "must be %s", jsonShapes[mismatch.Type.Kind()])
	}
	if field, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return Invalid(within(strings.Trim(field, `"`)), "is not a known field")
	}
	return Invalid(name, "is not valid: %v", err)
}
