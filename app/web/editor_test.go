package web

import (
	"net/url"
	"reflect"
	"testing"

	"stillup/internal/lib/fields"
	"stillup/views/ui"
)

type script struct {
	Steps []struct {
		Method string `json:"method,omitempty" enum:"GET,POST"`
		URL    string `json:"url,omitempty"`
		Checks []struct {
			Value string `json:"value,omitempty"`
		} `json:"checks,omitempty"`
	} `json:"steps,omitempty"`
}

func formOf(query string) ui.Form {
	values, _ := url.ParseQuery(query)
	return ui.Form{Values: values}
}

func TestDecodeLeavesEachRowWhereItsErrorsWillPoint(t *testing.T) {
	form := formOf("steps.0.method=GET&steps.0.url=+&steps.3.url=a&steps.3.checks.0.value=&steps.3.checks.7.value=b")
	var got script
	if err := Decode(form, fields.Of(reflect.TypeOf(got)), &got); err != nil {
		t.Fatal(err)
	}
	if want := "steps.0.checks.0.value=b&steps.0.url=a"; form.Values.Encode() != want || fields.Encode(got).Encode() != want {
		t.Errorf("the form is %s and the struct %+v, want both %s", form.Values.Encode(), got, want)
	}
}

func TestReshapeChangesOneRow(t *testing.T) {
	for button, want := range map[string][]int{"add_row=steps": {1, 10, 11}, "remove_row=steps.1": {10}} {
		t.Run(button, func(t *testing.T) {
			form := formOf("steps.1.url=a&steps.10.url=b&" + button)
			if !Reshape(form) || !reflect.DeepEqual(fields.RowNumbers(form.Values, "steps"), want) {
				t.Errorf("%s left %v", button, form.Values)
			}
		})
	}
}
