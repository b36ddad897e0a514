package fields

import (
	"net/url"
	"reflect"
	"strconv"
	"strings"
)

// Hidden stands in for a secret on the way out. Sent back, it means "keep the stored one".
const Hidden = "********"

// Mask replaces every secret in the struct that v points to with Hidden.
func Mask(v any) {
	eachSecret(v, func(_, _ string) string { return Hidden })
}

// Secrets returns the secrets in the struct that v points to, by their path.
func Secrets(v any) map[string]string {
	found := map[string]string{}
	eachSecret(v, func(path, value string) string {
		found[path] = value
		return value
	})
	return found
}

// eachField visits every field but the groups and rows, whose members it visits instead.
func eachField(prefix string, group reflect.Value, visit func(prefix string, f Field, value reflect.Value)) {
	for _, f := range Of(group.Type()) {
		value := reflect.Indirect(group.FieldByIndex(f.index))
		switch {
		case !value.IsValid():
		case f.Kind == Group:
			eachField(prefix+f.Name+".", value, visit)
		case f.Kind == Rows:
			for i := range value.Len() {
				eachField(prefix+f.Name+"."+strconv.Itoa(i)+".", value.Index(i), visit)
			}
		default:
			visit(prefix, f, value)
		}
	}
}

// eachSecret writes only what visit changes, so that reading shared settings is safe.
func eachSecret(v any, visit func(path, value string) string) {
	eachField("", reflect.ValueOf(v).Elem(), func(prefix string, f Field, value reflect.Value) {
		switch {
		case value.IsZero():
		case f.Kind == Map && f.Secret:
			visitCredentials(prefix+f.Name, value.Interface().(map[string]string), visit)
		case f.Kind == Text && f.Secret:
			replace(value, visit(prefix+f.Name, value.String()))
		case f.secretUserinfo:
			replace(value, visitPassword(prefix+f.Name, value.String(), visit))
		}
	})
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
