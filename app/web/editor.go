package web

import (
	"maps"
	"net/url"
	"strconv"
	"strings"

	"stillup/internal/lib/fields"
	"stillup/views/ui"
)

// Reshape applies a ui.Editor's request for another type or row, and
// reports whether there was one. If so, the caller shows the form again.
func Reshape(form ui.Form) bool {
	values := form.Values
	switch {
	case values.Has(ui.PickType):
		values.Set("type", values.Get(ui.PickType))
	case values.Has(ui.AddRow):
		name := values.Get(ui.AddRow)
		next := 0
		if numbers := fields.RowNumbers(values, name); len(numbers) > 0 {
			next = numbers[len(numbers)-1] + 1
		}
		values.Set(name+"."+strconv.Itoa(next)+".", "") // a row exists as soon as any input name has its prefix
	case values.Has(ui.RemoveRow):
		takeRow(values, values.Get(ui.RemoveRow)+".")
	default:
		return false
	}
	return true
}

// Decode fills the struct that into points to from the form. It first renumbers
// the form's rows as fields.Decode does, so that errors point at the right ones.
func Decode(form ui.Form, described []fields.Field, into any) error {
	compactRows(form.Values, described)
	return fields.Decode(form.Values, into)
}

func compactRows(values url.Values, described []fields.Field) {
	for _, f := range described {
		if f.Kind == fields.Group {
			compactRows(values, ui.Under(f.Name, f.Fields))
		}
		numbers := fields.RowNumbers(values, f.Name)
		if f.Kind != fields.Rows || len(numbers) > fields.MaxRows {
			continue
		}
		kept := 0
		for _, number := range numbers {
			row := takeRow(values, f.Name+"."+strconv.Itoa(number)+".")
			compactRows(row, f.Fields)
			if !hasInput(row, f.Fields) {
				continue
			}
			for name, value := range row {
				values[f.Name+"."+strconv.Itoa(kept)+"."+name] = value
			}
			kept++
		}
	}
}

// takeRow removes the values under prefix and returns them without it.
func takeRow(values url.Values, prefix string) url.Values {
	row := url.Values{}
	for name, value := range values {
		if rest, ok := strings.CutPrefix(name, prefix); ok {
			row[rest] = value
			delete(values, name)
		}
	}
	return row
}

// hasInput ignores select menus, which always send a choice.
func hasInput(row url.Values, described []fields.Field) bool {
	row = maps.Clone(row)
	for _, f := range described {
		if f.Enum != nil {
			delete(row, f.Name)
		}
	}
	for _, value := range row {
		if strings.TrimSpace(strings.Join(value, "")) != "" {
			return true
		}
	}
	return false
}
