package fields

import (
	"net/url"
	"reflect"
	"strconv"
	"strings"

	"stillup/internal/fault"
)

// Hidden stands in for a secret on the way out. Sent back, it means "keep the stored one".
const Hidden = "********"

// Mask replaces every secret in the struct that v points to with Hidden.
func Mask(v any) {
	eachSecret("", reflect.ValueOf(v).Elem(), func(_, _ string) string { return Hidden })
}

// Unmask puts the secrets of stored, which may be nil, back where v says Hidden. Both point to structs.
func Unmask(v, stored any) error {
	if stored == nil {
		return Reveal(v, nil)
	}
	return Reveal(v, Secrets(stored))
}

// Reveal is Unmask with what Secrets returned earlier.
func Reveal(v any, known map[string]string) error {
	var bad fault.Fields
	eachSecret("", reflect.ValueOf(v).Elem(), func(path, value string) string {
		if value != Hidden {
			return value
		}
		if known[path] == "" {
			name, _, _ := strings.Cut(path, "[")
			bad.Add(name, "has no stored secret to keep; type it again")
		}
		return known[path]
	})
	return bad.Err()
}

// Secrets returns the secrets in the struct that v points to, by their path.
func Secrets(v any) map[string]string {
	found := map[string]string{}
	eachSecret("", reflect.ValueOf(v).Elem(), func(path, value string) string {
		found[path] = value
		return value
	})
	return found
}

// eachSecret writes only what visit changes, so that reading shared settings is safe.
func eachSecret(prefix string, group reflect.Value, visit func(path, value string) string) {
	for _, f := range Of(group.Type()) {
		value, path := group.FieldByIndex(f.index), prefix+f.Name
		if value.IsZero() {
			continue
		}
		switch value = reflect.Indirect(value); {
		case f.Kind == Group:
			eachSecret(path+".", value, visit)
		case f.Kind == Rows:
			for i := range value.Len() {
				eachSecret(path+"."+strconv.Itoa(i)+".", value.Index(i), visit)
			}
		case f.Kind == Map && f.Secret:
			visitCredentials(path, value.Interface().(map[string]string), visit)
		case f.Kind == Text && f.Secret:
			replace(value, visit(path, value.String()))
		case f.secretUserinfo:
			replace(value, visitPassword(path, value.String(), visit))
		}
	}
}

func replace(value reflect.Value, with string) {
	if value.String() != with {
		value.SetString(with)
	}
}

func visitCredentials(path string, entries map[string]string, visit func(path, value string) string) {
	for key, value := range entries {
		if !IsCredential(key) || value == "" {
			continue
		}
		if changed := visit(path+"["+strings.ToLower(key)+"]", value); changed != value {
			entries[key] = changed
		}
	}
}

func visitPassword(path, rawURL string, visit func(path, value string) string) string {
	u, err := url.Parse(rawURL)
	if err != nil {
		return rawURL
	}
	password, ok := u.User.Password()
	if !ok {
		return rawURL
	}
	changed := visit(path, password)
	if changed == password {
		return rawURL
	}
	u.User = url.UserPassword(u.User.Username(), changed)
	return strings.Replace(u.String(), url.QueryEscape(Hidden), Hidden, 1)
}
