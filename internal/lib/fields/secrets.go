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
func eachField(prefix string, group reflect.Value, visit func(prefix string, setting Field, value reflect.Value)) {
	for _, setting := range Of(group.Type()) {
		value := reflect.Indirect(group.FieldByIndex(setting.index))
		switch {
		case !value.IsValid():
		case setting.Kind == Group:
			eachField(prefix+setting.Name+".", value, visit)
		case setting.Kind == Rows:
			for i := range value.Len() {
				eachField(prefix+setting.Name+"."+strconv.Itoa(i)+".", value.Index(i), visit)
			}
		default:
			visit(prefix, setting, value)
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
	address, err := url.Parse(rawURL)
	if err != nil {
		return rawURL
	}
	password, ok := address.User.Password()
	if !ok {
		return rawURL
	}
	changed := visit(path, password)
	if changed == password {
		return rawURL
	}
	address.User = url.UserPassword(address.User.Username(), changed)
	return strings.Replace(address.String(), url.QueryEscape(Hidden), Hidden, 1)
}
