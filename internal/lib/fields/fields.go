// Package fields reads the tags of a settings struct, so that its form, its
// documentation and the handling of its secrets all follow from one declaration:
//
//	Token string `json:"token,omitempty" label:"Token" doc:"…" secret:"true" advanced:"true"`
//
// A field without omitempty is required. Further tags are enum, placeholder and
// widget:"textarea".
package fields

import (
	"cmp"
	"reflect"
	"strings"
	"sync"
)

// Kind is the shape of a field's value.
type Kind int

// The shapes, with the Go types that give them.
const (
	Text   Kind = iota // string, or a type that reads itself from text
	Bool               // bool
	Number             // int, float64 or a pointer to one
	List               // a slice of Text or Number
	Map                // map[string]string, typed as "Name: value" lines
	Group              // struct or *struct
	Rows               // []struct
)

// Field describes one setting.
type Field struct {
	// Name is the JSON name. A form joins nested names with dots: "assertions.0.op".
	Name        string
	Label       string
	Doc         string
	Placeholder string
	Kind        Kind
	Enum        []string
	Required    bool
	Secret      bool
	Textarea    bool
	Advanced    bool
	// Fields are the members of a Group or of each of the Rows.
	Fields []Field

	index          []int
	secretUserinfo bool
}

var described sync.Map // reflect.Type → []Field

// Of describes a struct type, or a pointer to one. Embedded structs are flattened, as in JSON.
func Of(typ reflect.Type) []Field {
	if typ.Kind() == reflect.Pointer {
		typ = typ.Elem()
	}
	if cached, ok := described.Load(typ); ok {
		return cached.([]Field)
	}
	var out []Field
	for _, sf := range reflect.VisibleFields(typ) {
		name, options, _ := strings.Cut(sf.Tag.Get("json"), ",")
		if name == "" || name == "-" || !sf.IsExported() {
			continue
		}
		out = append(out, describe(sf, name, options))
	}
	described.Store(typ, out)
	return out
}

func describe(sf reflect.StructField, name, options string) Field {
	setting := Field{
		Name:           name,
		Label:          cmp.Or(sf.Tag.Get("label"), strings.ToUpper(name[:1])+strings.ReplaceAll(name[1:], "_", " ")),
		Doc:            sf.Tag.Get("doc"),
		Placeholder:    sf.Tag.Get("placeholder"),
		Kind:           kindOf(sf.Type),
		Required:       !strings.Contains(options, "omit"),
		Secret:         sf.Tag.Get("secret") == "true",
		Textarea:       sf.Tag.Get("widget") == "textarea",
		Advanced:       sf.Tag.Get("advanced") == "true",
		index:          sf.Index,
		secretUserinfo: sf.Tag.Get("secret") == "userinfo",
	}
	if enum := sf.Tag.Get("enum"); enum != "" {
		setting.Enum = strings.Split(enum, ",")
	}
	switch setting.Kind {
	case Group:
		setting.Fields = Of(sf.Type)
	case Rows:
		setting.Fields = Of(sf.Type.Elem())
	}
	return setting
}

func kindOf(typ reflect.Type) Kind {
	if reflect.PointerTo(typ).Implements(textUnmarshaler) {
		return Text
	}
	switch typ.Kind() {
	case reflect.Pointer:
		return kindOf(typ.Elem())
	case reflect.String:
		return Text
	case reflect.Bool:
		return Bool
	case reflect.Map:
		return Map
	case reflect.Struct:
		return Group
	case reflect.Slice:
		if kindOf(typ.Elem()) == Group {
			return Rows
		}
		return List
	}
	return Number
}
