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

func encode(value reflect.Value, field member, path string, refs References) *Node {
	switch {
	case value.Type() == idType:
		if key, known := refs.Key(referred[field.name], value.Interface().(uuid.UUID)); known {
			return &Node{Text: key}
		}
		return nil
	case value.Type() == timeType:
		return &Node{Text: value.Interface().(time.Time).UTC().Format(time.RFC3339Nano), bare: true}
	}
	switch value.Kind() {
	case reflect.Pointer, reflect.Interface:
		return encode(value.Elem(), field, path, refs)
	case reflect.Struct:
		return encodeStruct(value, path, refs)
	case reflect.Slice:
		return encodeList(value, field, path, refs)
	case reflect.Map:
		return encodeMap(value.Interface().(map[string]string), field)
	case reflect.String:
		return &Node{Text: value.String(), secrets: secretsIn(value.String(), field, path)}
	case reflect.Float64:
		return &Node{Text: strconv.FormatFloat(value.Float(), 'f', -1, 64), bare: true}
	}
	return &Node{Text: fmt.Sprint(value.Interface()), bare: true}
}

func encodeStruct(group reflect.Value, path string, refs References) *Node {
	node := &Node{Kind: Map}
	for _, field := range membersOf(group.Type()) {
		value := group.FieldByIndex(field.Index)
		if value.IsZero() {
			continue
		}
		child := encode(value, field, join(path, field.name), refs)
		if child == nil {
			continue
		}
		// An empty list of a monitor's channels means "none", while a missing one means "the default ones".
		keepsEmpty := field.name == Channels && group.Type().Name() == "Monitor"
		if child.Kind == Scalar || len(child.Children) > 0 || keepsEmpty {
			child.Name = field.name
			node.Children = append(node.Children, child)
		}
	}
	return node
}

func encodeList(value reflect.Value, m member, path string, refs References) *Node {
	node := &Node{Kind: List}
	for i := range value.Len() {
		if child := encode(value.Index(i), m, join(path, strconv.Itoa(i)), refs); child != nil {
			node.Children = append(node.Children, child)
		}
	}
	// Ids sort differently on each instance. Only a rotation's turns have an order of their own.
	if value.Type().Elem() == idType && path != People {
		slices.SortFunc(node.Children, func(a, b *Node) int { return cmp.Compare(a.Text, b.Text) })
		node.Children = slices.CompactFunc(node.Children, Equal)
	}
	return node
}

func encodeMap(entries map[string]string, m member) *Node {
	node := &Node{Kind: Map, free: true}
	for name, value := range entries {
		child := &Node{Name: name, Text: value}
		if m.secret != "" && value != "" && fields.IsCredential(name) {
			child.secrets = []secret{{end: len(value)}}
		}
		node.Children = append(node.Children, child)
	}
	slices.SortFunc(node.Children, func(a, b *Node) int { return cmp.Compare(a.Name, b.Name) })
	return node
}

// secretsIn also finds a token in the query of what a monitor requests, since files end up in repositories.
func secretsIn(value string, m member, path string) (found []secret) {
	if m.secret == "true" {
		return []secret{{end: len(value)}}
	}
	isRequestURL := m.name == "target" || (m.name == "url" && !strings.HasPrefix(path, "links."))
	if m.secret == "" && !isRequestURL {
		return nil
	}
	from := 0
	if at := urlPassword.FindStringSubmatchIndex(value); at != nil {
		found = append(found, secret{start: at[2], end: at[3], label: passwordLabel})
		from = at[1]
	}
	for _, at := range queryPair.FindAllStringSubmatchIndex(value, -1) {
		name := value[at[2]:at[3]]
		if at[0] >= from && fields.IsCredential(name) {
			found = append(found, secret{start: at[4], end: at[5], label: "?" + name})
		}
	}
	return found
}
