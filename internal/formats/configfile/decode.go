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

func (d *Decoder) decode(n, stored *Node, v reflect.Value, name, path string) {
	kind := v.Kind()
	switch {
	case d.Problems.Enough():
	case kind == reflect.Interface:
		// Its type follows from another field, whose own error says so if there is none.
		if !v.IsNil() {
			d.decode(n, stored, v.Elem().Elem(), name, path)
		}
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.decode(n, stored, v.Elem(), name, path)
	case kind == reflect.Slice:
		d.decodeList(n, stored, v, name, path)
	case kind == reflect.Map || kind == reflect.Struct && v.Type() != timeType:
		if n.Kind != Map {
			d.Problems.Add(n.Line, path, "must be a set of names and values")
		} else if kind == reflect.Map {
			d.decodeMap(n, stored, v, path)
		} else {
			d.decodeStruct(n, stored, v, path)
		}
	case n.Kind != Scalar:
		d.Problems.Add(n.Line, path, "must be a single value; put it in quotes if it starts with [ or {")
	default:
		if err := d.decodeScalar(n, stored, v, name, path); err != nil {
			d.Problems.Add(n.Line, path, "%s", err)
		}
	}
}

func (d *Decoder) decodeStruct(n, stored *Node, v reflect.Value, path string) {
	members := membersOf(v.Type())
	for _, child := range n.Children {
		if i := slices.IndexFunc(members, func(m member) bool { return m.name == child.Name }); i >= 0 {
			d.decode(child, stored.Child(child.Name), v.FieldByIndex(members[i].Index), child.Name, join(path, child.Name))
			continue
		}
		names := make([]string, len(members))
		for i, m := range members {
			names[i] = m.name
		}
		// A value that lost its place, as in {token:abc}, must not be repeated.
		name := child.Name
		if i := strings.IndexAny(name, ":= "); i >= 0 {
			name = name[:i+1] + "…"
		}
		d.Problems.Add(child.Line, join(path, name), "is not a known field%s", closest(strings.TrimSuffix(strings.ToLower(name), "_id"), names))
	}
}

func (d *Decoder) decodeMap(n, stored *Node, v reflect.Value, path string) {
	entries := make(map[string]string, len(n.Children))
	for _, child := range n.Children {
		var value string
		d.decode(child, stored.Child(child.Name), reflect.ValueOf(&value).Elem(), "", join(path, child.Name))
		entries[child.Name] = value
	}
	v.Set(reflect.ValueOf(entries))
}

func (d *Decoder) decodeList(n, stored *Node, v reflect.Value, name, path string) {
	if n.Kind != List {
		d.Problems.Add(n.Line, path, "must be a list, such as [a, b]")
		return
	}
	v.Set(reflect.MakeSlice(v.Type(), len(n.Children), len(n.Children)))
	for i, child := range n.Children {
		index := strconv.Itoa(i)
		d.decode(child, stored.Child(index), v.Index(i), name, join(path, index))
	}
}

func (d *Decoder) decodeScalar(n, stored *Node, v reflect.Value, name, path string) (err error) {
	value := n.Text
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
	if v.Type() != idType {
		return setScalar(v, value)
	}
	section := referred[name]
	id, known := d.Refs.ID(section, cleanKey(value))
	v.Set(reflect.ValueOf(id))
	if known {
		return nil
	}
	if section == People {
		return errors.New("names " + text.Cut(n.Text, 100) + ", who is not a member of this workspace; invite them first")
	}
	return errors.New("names " + text.Cut(n.Text, 100) + ", which is not the key of a " + Noun(section))
}

var truths = map[string]bool{"true": true, "yes": true, "on": true, "false": false, "no": false, "off": false}

func setScalar(v reflect.Value, value string) error {
	trimmed := strings.TrimSpace(value)
	switch v.Kind() {
	case reflect.String:
		v.SetString(value)
	case reflect.Bool:
		truth, known := truths[strings.ToLower(trimmed)]
		v.SetBool(truth)
		if !known {
			return errors.New("must be true or false")
		}
	case reflect.Float64:
		number, err := strconv.ParseFloat(trimmed, 64)
		v.SetFloat(number)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return errors.New("must be a number")
		}
	case reflect.Struct:
		at, err := time.Parse(time.RFC3339, strings.Replace(trimmed, " ", "T", 1))
		v.Set(reflect.ValueOf(at))
		if err != nil {
			return errors.New("must be a time with its offset, such as 2027-01-15T02:00:00Z or 2027-01-15T03:00:00+01:00")
		}
	default:
		number, err := strconv.ParseInt(trimmed, 10, 32)
		v.SetInt(number)
		if err != nil {
			return errors.New("must be a whole number, without a unit")
		}
	}
	return nil
}
