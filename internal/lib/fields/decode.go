package fields

import (
	"encoding"
	"errors"
	"math"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// MaxRows bounds the rows of one field that a form may send.
const MaxRows = 100

var textUnmarshaler = reflect.TypeFor[encoding.TextUnmarshaler]()

// Decode fills the struct that into points to from form values. Fields that the
// form leaves empty keep their value, so into may hold defaults; rows left
// blank are dropped. The error names every field that could not be read.
func Decode(form url.Values, into any) error {
	d := decoder{form: form}
	d.group("", reflect.ValueOf(into).Elem())
	return d.bad.Err()
}

// RowNumbers lists, in order, the rows that the form holds for a Rows field.
func RowNumbers(form url.Values, name string) []int {
	var numbers []int
	for key := range form {
		rest, ok := strings.CutPrefix(key, name+".")
		if !ok {
			continue
		}
		digits, _, _ := strings.Cut(rest, ".")
		if n, err := strconv.Atoi(digits); err == nil {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

type decoder struct {
	form url.Values
	bad  fault.Fields
}

// group reports whether the user typed anything. A select does not count, because it always sends a choice.
func (d *decoder) group(prefix string, group reflect.Value) (typed bool) {
	for _, f := range Of(group.Type()) {
		filled := d.field(f, prefix+f.Name, group.FieldByIndex(f.index))
		if filled && f.Enum == nil {
			typed = true
		}
	}
	return typed
}

func (d *decoder) field(setting Field, name string, value reflect.Value) bool {
	switch setting.Kind {
	case Group:
		return d.nested(name, value)
	case Rows:
		return d.rows(name, value)
	}
	typed := strings.ReplaceAll(text.Storable(strings.Join(d.form[name], "\n")), "\r\n", "\n")
	if strings.TrimSpace(typed) == "" {
		return false
	}
	var err error
	switch {
	case setting.Kind == List:
		err = setList(value, typed, setting.Textarea)
	case setting.Kind == Map:
		err = setMap(value, typed)
	case setting.Textarea || setting.Secret:
		err = setScalar(value, typed)
	default:
		err = setScalar(value, strings.TrimSpace(typed))
	}
	d.bad.Merge(name, err)
	return true
}

func (d *decoder) nested(name string, value reflect.Value) bool {
	if value.Kind() != reflect.Pointer || !value.IsNil() {
		return d.group(name+".", reflect.Indirect(value))
	}
	fresh := reflect.New(value.Type().Elem())
	typed := d.group(name+".", fresh.Elem())
	if !fresh.Elem().IsZero() {
		value.Set(fresh)
	}
	return typed
}

func (d *decoder) rows(name string, value reflect.Value) bool {
	numbers := RowNumbers(d.form, name)
	if len(numbers) > MaxRows {
		d.bad.Add(name, "must have at most %d rows", MaxRows)
		return true
	}
	value.SetZero()
	for _, n := range numbers {
		row := reflect.New(value.Type().Elem()).Elem()
		if d.group(name+"."+strconv.Itoa(n)+".", row) {
			value.Set(reflect.Append(value, row))
		}
	}
	return value.Len() > 0
}

func setList(list reflect.Value, typed string, onePerLine bool) error {
	list.SetZero()
	for item := range strings.FieldsFuncSeq(typed, func(r rune) bool { return r == '\n' || (r == ',' && !onePerLine) }) {
		item = strings.TrimSpace(item)
		if item == "" {
			continue
		}
		element := reflect.New(list.Type().Elem()).Elem()
		if err := setScalar(element, item); err != nil {
			return err
		}
		list.Set(reflect.Append(list, element))
	}
	return nil
}

func setMap(value reflect.Value, typed string) error {
	entries := map[string]string{}
	for i, line := range strings.Split(typed, "\n") {
		if strings.TrimSpace(line) == "" {
			continue
		}
		key, entry, ok := strings.Cut(line, ":")
		if !ok {
			return errors.New("line " + strconv.Itoa(i+1) + " must look like Name: value")
		}
		entries[strings.TrimSpace(key)] = strings.TrimSpace(entry)
	}
	value.Set(reflect.ValueOf(entries))
	return nil
}

func setScalar(value reflect.Value, typed string) error {
	if value.Kind() == reflect.Pointer {
		value.Set(reflect.New(value.Type().Elem()))
		value = value.Elem()
	}
	if target, ok := value.Addr().Interface().(encoding.TextUnmarshaler); ok {
		if target.UnmarshalText([]byte(typed)) != nil {
			return errors.New("is not one of the choices")
		}
		return nil
	}
	switch value.Kind() {
	case reflect.String:
		value.SetString(typed)
	case reflect.Bool:
		value.SetBool(typed != "false" && typed != "0" && typed != "off")
	case reflect.Float64:
		n, err := strconv.ParseFloat(typed, 64)
		finite := err == nil && !math.IsNaN(n) && !math.IsInf(n, 0)
		if !finite {
			return errors.New("must be a number")
		}
		value.SetFloat(n)
	default:
		n, err := strconv.ParseInt(typed, 10, 32)
		if err != nil {
			return errors.New("must be a whole number")
		}
		value.SetInt(n)
	}
	return nil
}
