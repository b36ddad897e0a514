package fields

import (
	"encoding"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Encode gives the form values that Decode turns back into v, a struct or a
// pointer to one. Zero values are left out, and a List has one value per item.
func Encode(v any) url.Values {
	form := url.Values{}
	encodeGroup(form, "", reflect.Indirect(reflect.ValueOf(v)))
	return form
}

func encodeGroup(form url.Values, prefix string, group reflect.Value) {
	for _, f := range Of(group.Type()) {
		value := group.FieldByIndex(f.index)
		name := prefix + f.Name
		if value.IsZero() {
			continue
		}
		value = reflect.Indirect(value)
		switch f.Kind {
		case Group:
			encodeGroup(form, name+".", value)
		case Rows:
			for i := range value.Len() {
				encodeGroup(form, name+"."+strconv.Itoa(i)+".", value.Index(i))
			}
		case List:
			for i := range value.Len() {
				form.Add(name, scalarText(value.Index(i)))
			}
		case Map:
			form.Set(name, mapText(value.Interface().(map[string]string)))
		default:
			form.Set(name, scalarText(value))
		}
	}
}

func scalarText(value reflect.Value) string {
	if marshaler, ok := value.Interface().(encoding.TextMarshaler); ok {
		raw, _ := marshaler.MarshalText()
		return string(raw)
	}
	return fmt.Sprint(value.Interface())
}

func mapText(entries map[string]string) string {
	lines := make([]string, 0, len(entries))
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		lines = append(lines, key+": "+entries[key])
	}
	return strings.Join(lines, "\n")
}
