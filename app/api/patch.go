package api

import (
	"encoding/json"
	"fmt"
	"path"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
	jsonpatch "github.com/evanphx/json-patch/v5"

	"stillup/internal/lib/fault"
)

// Patch is a JSON merge patch (RFC 7396) of a T.
type Patch[T any] struct{ raw json.RawMessage }

// UnmarshalJSON keeps the patch for later.
func (p *Patch[T]) UnmarshalJSON(raw []byte) error {
	p.raw = append(p.raw[:0], raw...)
	return nil
}

// Schema accepts any object, because a patch is validated after it is applied.
func (Patch[T]) Schema(registry huma.Registry) *huma.Schema {
	whole := registry.Schema(reflect.TypeFor[T](), true, "")
	return &huma.Schema{
		Type:                 huma.TypeObject,
		AdditionalProperties: true,
		Description: "Any fields of " + path.Base(whole.Ref) + ". " +
			"Objects are merged, lists are replaced, and null resets a field to its default.",
	}
}

// apply merges a patch into value. The fields that only a Response has are
// ignored, so that a caller can send back what it read.
func apply[Response, T any](a *api, patch Patch[T], value *T) error {
	current, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encode current settings: %w", err)
	}
	merged, err := jsonpatch.MergePatch(current, patch.raw)
	if err != nil {
		return fault.FromJSON("body", err)
	}
	var members map[string]json.RawMessage
	if err := json.Unmarshal(merged, &members); err != nil {
		return fault.FromJSON("body", err)
	}
	registry := a.huma.OpenAPI().Components.Schemas
	schema := registry.Schema(reflect.TypeFor[T](), false, "")
	for name := range registry.Schema(reflect.TypeFor[Response](), false, "").Properties {
		if schema.Properties[name] == nil {
			delete(members, name)
		}
	}
	merged, err = json.Marshal(members)
	if err != nil {
		return fmt.Errorf("encode patched settings: %w", err)
	}

	var untyped any // huma validates JSON before it is decoded into a type
	if err := json.Unmarshal(merged, &untyped); err != nil {
		return fault.FromJSON("body", err)
	}
	var found huma.ValidateResult
	huma.Validate(registry, schema, huma.NewPathBuffer(nil, 0), huma.ModeWriteToServer, untyped, &found)
	if len(found.Errors) > 0 {
		return huma.Error422UnprocessableEntity("validation failed", found.Errors...)
	}
	*value = *new(T)
	return fault.FromJSON("", json.Unmarshal(merged, value))
}
