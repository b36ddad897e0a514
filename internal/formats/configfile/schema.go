package configfile

import (
	"reflect"
	"strings"
)

// Schema is as much of JSON Schema as describes a file.
type Schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Patterned   map[string]*Schema `json:"patternProperties,omitempty"`
	Additional  *bool              `json:"additionalProperties,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	AllOf       []*Schema          `json:"allOf,omitempty"`
	If          *Schema            `json:"if,omitempty"`
	Then        *Schema            `json:"then,omitempty"`
}

const variablePattern = `^\$\{\w+\}$`

// FileSchema describes a file from the schema of each section's items.
func FileSchema(items map[string]*Schema) *Schema {
	file := &Schema{
		Dialect:    "http://json-schema.org/draft-07/schema#",
		Title:      "Stillup configuration",
		Type:       []string{"object"},
		Properties: map[string]*Schema{},
		Patterned:  map[string]*Schema{"^" + ownPrefix: {}},
		Additional: new(false),
	}
	for section, item := range items {
		item.Properties[keyField] = &Schema{
			Type:        []string{"string", "integer"},
			Pattern:     keyPattern,
			Description: "Identifies the item in this file, even if it is renamed. The default is derived from the name.",
		}
		file.Properties[section] = &Schema{Type: []string{"array"}, Items: item}
	}
	return file
}

// SchemaOf describes a settings type as a file has it.
func SchemaOf(t reflect.Type) *Schema { return schemaOf(t, nil) }

func schemaOf(typ reflect.Type, enum []string) *Schema {
	switch typ {
	case idType:
		return &Schema{Type: []string{"string", "integer"}}
	case timeType:
		return &Schema{Type: []string{"string"}}
	}
	switch typ.Kind() {
	case reflect.Pointer:
		return schemaOf(typ.Elem(), enum)
	case reflect.Interface:
		return &Schema{Type: []string{"object"}}
	case reflect.Struct:
		return structSchema(typ)
	case reflect.Slice:
		return &Schema{Type: []string{"array"}, Items: schemaOf(typ.Elem(), enum)}
	case reflect.Map:
		return &Schema{Type: []string{"object"}, Patterned: map[string]*Schema{"": schemaOf(typ.Elem(), nil)}}
	case reflect.String:
		return &Schema{Type: []string{"string", "number", "boolean"}, Enum: enum}
	case reflect.Bool:
		return &Schema{Type: []string{"boolean", "string"}, Pattern: variablePattern}
	case reflect.Float64:
		return &Schema{Type: []string{"number", "string"}, Pattern: variablePattern}
	}
	return &Schema{Type: []string{"integer", "string"}, Pattern: variablePattern}
}

func structSchema(t reflect.Type) *Schema {
	schema := &Schema{Type: []string{"object"}, Properties: map[string]*Schema{}, Additional: new(false)}
	for _, field := range membersOf(t) {
		property := schemaOf(field.Type, strings.FieldsFunc(field.Tag.Get("enum"), func(r rune) bool { return r == ',' }))
		property.Description = field.Tag.Get("doc")
		section := referred[field.name]
		if section == People {
			property.Description = "Members' email addresses. In a rotation, they are in the order of their turns."
		} else if section != "" {
			property.Description = strings.TrimSpace("By the " + Noun(section) + "'s key. " + property.Description)
		}
		schema.Properties[field.name] = property
		if field.required {
			schema.Required = append(schema.Required, field.name)
		}
	}
	return schema
}
