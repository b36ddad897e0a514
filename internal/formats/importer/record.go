package importer

import (
	"math"
	"net"
	"strconv"
	"strings"
	"unicode"

	"github.com/tidwall/gjson"
)

// record is a JSON object, or a row of a table or a sheet. Its keys are folded, so that
// retryInterval, retry_interval and "Retry Interval" are one. Nested values stay JSON.
type record map[string]string

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func recordOf(object gjson.Result) record {
	r := record{}
	if object.IsObject() {
		for key, value := range object.ForEach {
			r[fold(key.Str)] = value.String()
		}
	}
	return r
}

// records yields the objects of a JSON list, until the plan is full.
func (b *builder) records(list gjson.Result) func(func(record) bool) {
	return func(yield func(record) bool) {
		list.ForEach(func(_, value gjson.Result) bool {
			b.steps++
			return !b.full() && (!value.IsObject() || yield(recordOf(value)))
		})
	}
}

func (r record) has(key string) bool {
	_, present := r[key]
	return present
}

func (r record) on(key string) bool { return r[key] == "1" || strings.EqualFold(r[key], "true") }

// off is false for a flag that is not there.
func (r record) off(key string) bool { return r[key] != "" && !r.on(key) }

func (r record) int(key string) int {
	n, err := strconv.ParseFloat(strings.TrimSpace(r[key]), 64)
	isNumber := err == nil && !math.IsNaN(n)
	if !isNumber {
		return 0
	}
	return int(math.Ceil(min(max(n, 0), math.MaxInt32)))
}

func (r record) list(key string) (values []string) {
	for _, value := range gjson.Parse(r[key]).Array() {
		values = append(values, value.String())
	}
	return values
}

// headers reads a JSON object of strings.
func (r record) headers(item *Item, key string) map[string]string {
	raw := strings.TrimSpace(r[key])
	if raw == "" || raw == "[]" || raw == "{}" {
		return nil
	}
	if nestsTooDeep(raw) || !gjson.Valid(raw) || raw[0] != '{' {
		item.note("Its headers are not a JSON object, and were left out.")
		return nil
	}
	headers := map[string]string{}
	for name, value := range gjson.Parse(raw).ForEach {
		headers[name.Str] = value.String()
	}
	return headers
}

func hostPort(host, port string) string {
	host = strings.TrimSpace(host)
	if port == "" || port == "0" {
		return host
	}
	return net.JoinHostPort(strings.Trim(host, "[]"), port)
}
