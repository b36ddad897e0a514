package configsync_test

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"stillup/internal/service/configsync"
	"stillup/internal/testenv/rig"
)

func manualsExample() string {
	_, example, _ := strings.Cut(string(rig.Must(os.ReadFile("../../../docs/config-as-code.md"))), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	return example
}

func TestTheManualsExampleIsAccepted(t *testing.T) {
	t.Parallel()
	w := empty(t)
	file := configsync.File{
		Content:   strings.NewReplacer("owner@example.com", "first@example.test", "api.example.com", "127.0.0.1:9").Replace(manualsExample()),
		Variables: map[string]string{"OPS_WEBHOOK_URL": "http://127.0.0.1:9/"},
	}
	wantContains(t, rig.Must(w.ConfigSync.Plan(t.Context(), w.Who, file)).Report(true), "7 to create")
}

func TestTheSchemaAcceptsGoodFilesAndMarksMistakes(t *testing.T) {
	asJSON := func(v any) any { return rig.Must(jsonschema.UnmarshalJSON(bytes.NewReader(rig.Must(json.Marshal(v))))) }
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("schema.json", asJSON(configsync.Schema())); err != nil {
		t.Fatal(err)
	}
	schema := compiler.MustCompile("schema.json")
	for name, tc := range map[string]struct {
		file  string
		valid bool
	}{
		"an export":                {file: whole, valid: true},
		"the manual's example":     {file: manualsExample(), valid: true},
		"a variable for a number":  {file: edited(t, "interval_seconds: 30", "interval_seconds: ${N}"), valid: true},
		"a unit after a number":    {file: edited(t, "interval_seconds: 30", "interval_seconds: 30s")},
		"an unknown channel field": {file: edited(t, "chat_id:", "room:")},
		"an unknown monitor type":  {file: edited(t, "type: tcp", "type: pigeon")},
		"an id field for a key":    {file: edited(t, "monitor: api", "monitor_id: api")},
	} {
		t.Run(name, func(t *testing.T) {
			var document any
			if err := yaml.Unmarshal([]byte(tc.file), &document); err != nil {
				t.Fatal(err)
			}
			if err := schema.Validate(asJSON(document)); (err == nil) != tc.valid {
				t.Errorf("got %v for:\n%s", err, tc.file)
			}
		})
	}
}
