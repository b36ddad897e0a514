package configfile

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/lib/fields"
)

const passwordLabel = "password"

var (
	urlPassword = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://[^/?#:]*:([^/?#]+)@`)
	queryPair   = regexp.MustCompile(`[?&]([^=&]+)=([^&#]+)`)
)

// Encode turns the settings that v points to into a node, which holds their secrets
// and knows where. Empty fields are left out, and so are references to what is gone.
func Encode(v any, refs References) *Node {
	return cmp.Or(encode(reflect.ValueOf(v).Elem(), member{}, "", refs), &Node{Kind: Map})
}

func encode(v reflect.Value, m member, path string, refs References) *Node {
	switch {
	case v.Type() == idType:
		if key, known := refs.Key(referred[m.name], v.Interface().(uuid.UUID)); known {
			return &Node{Text: key}
		}
		return nil
	case v.Type() == timeType:
		return &Node{Text: v.Interface().(time.Time).UTC().Format(time.RFC3339Nano), bare: true}
	}
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		return encode(v.Elem(), m, path, refs)
	case reflect.Struct:
		return encodeStruct(v, path, refs)
	case reflect.Slice:
		return encodeList(v, m, path, refs)
	case reflect.Map:
		return encodeMap(v.Interface().(map[string]string), m)
	case reflect.String:
		return &Node{Text: v.String(), secrets: secretsIn(v.String(), m, path)}
	case reflect.Float64:
		return &Node{Text: strconv.FormatFloat(v.Float(), 'f', -1, 64), bare: true}
	}
	return &Node{Text: fmt.Sprint(v.Interface()), bare: true}
}

func encodeStruct(v reflect.Value, path string, refs References) *Node {
	n := &Node{Kind: Map}
	for _, m := range membersOf(v.Type()) {
		value := v.FieldByIndex(m.Index)
		if value.IsZero() {
			continue
		}
		// An empty list of a monitor's channels says "none", where a missing one says "the default ones".
		child := encode(value, m, join(path, m.name), refs)
		if child != nil && (child.Kind == Scalar || len(child.Children) > 0 || m.name == Channels && v.Type().Name() == "Monitor") {
			child.Name, n.Children = m.name, append(n.Children, child)
		}
	}
	return n
}

func encodeList(v reflect.Value, m member, path string, refs References) *Node {
	n := &Node{Kind: List}
	for i := range v.Len() {
		if child := encode(v.Index(i), m, join(path, strconv.Itoa(i)), refs); child != nil {
			n.Children = append(n.Children, child)
		}
	}
	// Ids sort differently on each instance. Only a rotation's turns have an order of their own.
	if v.Type().Elem() == idType && path != People {
		slices.SortFunc(n.Children, func(a, b *Node) int { return cmp.Compare(a.Text, b.Text) })
		n.Children = slices.CompactFunc(n.Children, Equal)
	}
	return n
}

func encodeMap(entries map[string]string, m member) *Node {
	n := &Node{Kind: Map, free: true}
	for name, value := range entries {
		child := &Node{Name: name, Text: value}
		if m.secret != "" && value != "" && fields.IsCredential(name) {
			child.secrets = []secret{{end: len(value)}}
		}
		n.Children = append(n.Children, child)
	}
	slices.SortFunc(n.Children, func(a, b *Node) int { return cmp.Compare(a.Name, b.Name) })
	return n
}

// secretsIn also finds a token in the query of what a monitor requests, since files end up in repositories.
func secretsIn(value string, m member, path string) (found []secret) {
	if m.secret == "true" {
		return []secret{{end: len(value)}}
	}
	if m.secret == "" && m.name != "target" && (m.name != "url" || strings.HasPrefix(path, "links.")) {
		return nil
	}
	from := 0
	if at := urlPassword.FindStringSubmatchIndex(value); at != nil {
		found = append(found, secret{at[2], at[3], passwordLabel})
		from = at[1]
	}
	for _, at := range queryPair.FindAllStringSubmatchIndex(value, -1) {
		name := value[at[2]:at[3]]
		if at[0] >= from && fields.IsCredential(name) {
			found = append(found, secret{at[4], at[5], "?" + name})
		}
	}
	return found
}
