package checkspec

import (
	"encoding/json"
	"reflect"
	"testing"
)

func TestCompactSharesOnlyOptionsThatAreAllDefaults(t *testing.T) {
	for options, shared := range map[string]bool{
		`{}`:                    true,
		`{"method": "get"}`:     true,
		`{"max_redirects": 0}`:  false,
		`{"bearer_token": "a"}`: false,
	} {
		t.Run(options, func(t *testing.T) {
			var given, stored Settings
			if err := json.Unmarshal([]byte(`{"type": "http", "target": "https://example.test", "http": `+options+`}`), &given); err != nil {
				t.Fatal(err)
			}
			if err := given.Normalize(); err != nil {
				t.Fatal(err)
			}
			raw, _ := json.Marshal(given)
			if err := json.Unmarshal(raw, &stored); err != nil {
				t.Fatal(err)
			}
			stored.Compact()
			if (stored.HTTP == defaultHTTP()) != shared || !reflect.DeepEqual(stored, given) {
				t.Errorf("%s became %+v", options, stored.HTTP)
			}
		})
	}
}
