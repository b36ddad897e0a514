package channel

import (
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"stillup/internal/lib/fields"
	"stillup/internal/testenv/manual"
)

func TestDocsListEveryChannelAndSetting(t *testing.T) {
	const marker = "<!-- The rest is written by: go test ./internal/channel -run Docs -update -->\n"
	manual.EndsWith(t, "../../docs/channels.md", marker, settingsTables(t))
}

func settingsTables(t *testing.T) string {
	var out strings.Builder
	fmt.Fprintf(&out, "\n## Placeholders\n\n`{{%s}}`\n\n## Settings\n", strings.Join(Placeholders(), "}}`, `{{"))
	for _, kind := range Types() {
		fmt.Fprintf(&out, "\n### `%s`\n\n%s\n\n", kind.Name, describeType(kind))
		out.WriteString("| Field | Label in the form | Default | Meaning |\n|---|---|---|---|\n")
		for _, field := range fields.Of(reflect.TypeOf(kind.New())) {
			fmt.Fprintf(&out, "| `%s` | %s | %s | %s |\n", field.Name, field.Label, defaultOf(t, kind, field), describeField(field))
		}
	}
	return out.String()
}

func describeType(kind Type) string {
	sentences := []string{kind.Doc}
	if kind.Machine {
		sentences = append(sentences, "It receives each event separately, never as a digest.")
	}
	if kind.Paid {
		sentences = append(sentences, "Each message counts towards the monthly cap.")
	}
	if kind.Pace > 0 {
		sentences = append(sentences, "It sends at most one message every "+kind.Pace.String()+".")
	}
	if kind.Address != "" {
		sentences = append(sentences, "It can be used as a contact method.")
	}
	return strings.Join(sentences, " ")
}

func describeField(field fields.Field) string {
	sentences := []string{field.Doc}
	if field.Enum != nil {
		sentences = append(sentences, "The choices are `"+strings.Join(field.Enum, "`, `")+"`.")
	}
	if field.Secret && field.Kind == fields.Text {
		sentences = append(sentences, "It is a secret and cannot be read back.")
	} else if field.Secret {
		sentences = append(sentences, "The values are secrets and cannot be read back.")
	}
	return strings.Join(sentences, " ")
}

// defaultOf finds a field's default by watching what the channel does when the field is empty.
func defaultOf(t *testing.T, kind Type, field fields.Field) string {
	if field.Required {
		return "None (required)"
	}
	switch field.Name {
	case "server_url":
		sent := requestFromEmptySettings(t, kind)
		return "`" + sent.URL.Scheme + "://" + sent.URL.Host + "`"
	case "method":
		return "`" + requestFromEmptySettings(t, kind).Method + "`"
	case "headers":
		return "`Content-Type: " + requestFromEmptySettings(t, kind).Header.Get("Content-Type") + "`"
	case "body":
		return "The standard JSON body"
	}
	config := kind.New()
	_ = config.Normalize() // It refuses the empty required fields, and still fills in the others.
	value := fieldValue(t, config, field.Name)
	switch {
	case field.Secret && value.Kind() == reflect.String && !value.IsZero():
		return "Generated"
	case value.Kind() == reflect.Bool || !value.IsZero():
		return fmt.Sprintf("`%v`", value)
	}
	return "None"
}

func fieldValue(t *testing.T, config Config, name string) reflect.Value {
	settings := reflect.ValueOf(config).Elem()
	for _, field := range reflect.VisibleFields(settings.Type()) {
		jsonName, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if jsonName == name {
			return settings.FieldByIndex(field.Index)
		}
	}
	t.Fatalf("%T has no field %s", config, name)
	return reflect.Value{}
}

// recordingTransport keeps the last request and opens no connection.
type recordingTransport struct{ last *http.Request }

func (r *recordingTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	r.last = request
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

func requestFromEmptySettings(t *testing.T, kind Type) *http.Request {
	config := kind.New()
	_ = config.Normalize() // It refuses the empty required fields, and still fills in the others.
	transport := &recordingTransport{}
	sender := &Sender{client: &http.Client{Transport: transport}, now: time.Now}
	if failure := sender.Send(t.Context(), config, Alert{}); failure != nil {
		t.Fatalf("%s: %v", kind.Name, failure)
	}
	return transport.last
}
