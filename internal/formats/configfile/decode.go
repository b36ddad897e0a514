package configfile

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"stillup/internal/lib/text"
)

// Decoder fills settings from a node. The field's type says how a value is read,
// so `name: 007` and `name: no` are the text that they look like.
type Decoder struct {
	Refs      References
	Variables map[string]string
	// Literal is for a node that Encode made, in which a dollar is only a dollar.
	Literal bool
	// Generated are the paths of the secrets that Stillup makes when their variable is unset.
	Generated []string

	// Problems have paths from the decoded node.
	Problems Problems
	// Made are the variables that were unset, and whose secrets are left to be generated.
	Made []string
	// Filled counts the bytes of text, which variables can multiply.
	Filled int
}

// Decode fills the struct that v points to. Stored is what it replaces, or nil.
func (d *Decoder) Decode(n, stored *Node, v any) {
	d.decode(n, stored, reflect.ValueOf(v).Elem(), "", "")
}

func (d *Decoder) decode(node, stored *Node, value reflect.Value, name, path string) {
	kind := value.Kind()
	isObject := kind == reflect.Map || (kind == reflect.Struct && value.Type() != timeType)
	switch {
	case d.Problems.Enough():
	case kind == reflect.Interface:
		// Another field decides its type. If that field is invalid, it reports the error.
		if !value.IsNil() {
			d.decode(node, stored, value.Elem().Elem(), name, path)
		}
	case kind == reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		d.decode(node, stored, value.Elem(), name, path)
	case kind == reflect.Slice:
		d.decodeList(node, stored, value, name, path)
	case isObject && node.Kind != Map:
		d.Problems.Add(node.Line, path, "must be a set of names and values")
	case kind == reflect.Map:
		d.decodeMap(node, stored, value, path)
	case isObject:
		d.decodeStruct(node, stored, value, path)
	case node.Kind != Scalar:
		d.Problems.Add(node.Line, path, "must be a single value; put it in quotes if it starts with [ or {")
	default:
		if err := d.decodeScalar(node, stored, value, name, path); err != nil {
			d.Problems.Add(node.Line, path, "%s", err)
		}
	}
}

func (d *Decoder) decodeStruct(n, stored *Node, v reflect.Value, path string) {
	members := membersOf(v.Type())
	for _, child := range n.Children {
		if i := slices.IndexFunc(members, func(field member) bool { return field.name == child.Name }); i >= 0 {
			d.decode(child, stored.Child(child.Name), v.FieldByIndex(members[i].Index), child.Name, join(path, child.Name))
			continue
		}
		names := make([]string, len(members))
		for i, field := range members {
			names[i] = field.name
		}
		// A value that became part of the name, as in {token:abc}, may be a secret and must not be shown.
		name := child.Name
		if i := strings.IndexAny(name, ":= "); i >= 0 {
			name = name[:i+1] + "…"
		}
		suggestion := closest(strings.TrimSuffix(strings.ToLower(name), "_id"), names)
		d.Problems.Add(child.Line, join(path, name), "is not a known field%s", suggestion)
	}
}

func (d *Decoder) decodeMap(n, stored *Node, target reflect.Value, path string) {
	entries := make(map[string]string, len(n.Children))
	for _, child := range n.Children {
		var value string
		d.decode(child, stored.Child(child.Name), reflect.ValueOf(&value).Elem(), "", join(path, child.Name))
		entries[child.Name] = value
	}
	target.Set(reflect.ValueOf(entries))
}

func (d *Decoder) decodeList(node, stored *Node, value reflect.Value, name, path string) {
	if node.Kind != List {
		d.Problems.Add(node.Line, path, "must be a list, such as [a, b]")
		return
	}
	value.Set(reflect.MakeSlice(value.Type(), len(node.Children), len(node.Children)))
	for i, child := range node.Children {
		index := strconv.Itoa(i)
		d.decode(child, stored.Child(index), value.Index(i), name, join(path, index))
	}
}

func (d *Decoder) decodeScalar(node, stored *Node, target reflect.Value, name, path string) (err error) {
	value := node.Text
	if d.Filled > MaxFilledBytes {
		return nil
	}
	if !d.Literal {
		value, err = expand(value, d.Variables, stored)
	}
	if unset, ok := errors.AsType[unsetError](err); ok && slices.Contains(d.Generated, path) {
		d.Made = append(d.Made, string(unset))
		return nil
	}
	d.Filled += len(value)
	if err != nil {
		return err
	}
	if target.Type() != idType {
		return setScalar(target, value)
	}
	section := referred[name]
	id, known := d.Refs.ID(section, cleanKey(value))
	target.Set(reflect.ValueOf(id))
	if known {
		return nil
	}
	if section == People {
		return errors.New("names " + text.Cut(node.Text, 100) + ", who is not a member of this workspace; invite them first")
	}
	return errors.New("names " + text.Cut(node.Text, 100) + ", which is not the key of a " + Noun(section))
}

var booleans = map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}

func setScalar(target reflect.Value, value string) error {
	trimmed := strings.TrimSpace(value)
	switch target.Kind() {
	case reflect.String:
		target.SetString(value)
	case reflect.Bool:
		boolean, known := booleans[strings.ToLower(trimmed)]
		target.SetBool(boolean)
		if !known {
			return errors.New("must be true or false")
		}
	case reflect.Float64:
		number, err := strconv.ParseFloat(trimmed, 64)
		finite := err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
		if !finite {
			return errors.New("must be a number")
		}
		target.SetFloat(number)
	case reflect.Struct:
		at, err := time.Parse(time.RFC3339, strings.Replace(trimmed, " ", "T", 1))
		if err != nil {
			return errors.New("must be a time with its offset, such as 2027-01-15T02:00:00Z or 2027-01-15T03:00:00+01:00")
		}
		target.Set(reflect.ValueOf(at))
	default:
		number, err := strconv.ParseInt(trimmed, 10, 32)
		if err != nil {
			return errors.New("must be a whole number, without a unit")
		}
		target.SetInt(number)
	}
	return nil
}
