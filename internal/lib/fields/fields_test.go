package fields

import (
	"net/url"
	"reflect"
	"testing"

	"stillup/internal/lib/fault"
)

type step struct {
	Op    string `json:"op,omitempty" enum:"get,put"`
	Token string `json:"token,omitempty" secret:"true"`
}

type settings struct {
	Name    string            `json:"name"`
	Count   *int              `json:"count,omitempty"`
	On      bool              `json:"on,omitempty"`
	Tags    []string          `json:"tags,omitempty"`
	Headers map[string]string `json:"headers,omitempty" secret:"true"`
	Proxy   string            `json:"proxy,omitempty" secret:"userinfo"`
	First   *step             `json:"first,omitempty"`
	Steps   []step            `json:"steps,omitempty"`
}

func sample() settings {
	return settings{
		Name: "shop", Count: new(0), On: true, Tags: []string{"a", "b"}, Proxy: "http://me:p%40ss@proxy:3128",
		Headers: map[string]string{"Accept": "a:b", "X-Api-Key": "one"}, First: &step{Token: "two"}, Steps: []step{{Op: "put", Token: "three"}},
	}
}

func TestAFormAsPeopleFillItInGivesCleanSettings(t *testing.T) {
	for _, form := range []url.Values{Encode(sample()), {
		"name": {" shop\x00 "}, "count": {" 0"}, "on": {"on"}, "tags": {"a ,\r\nb,"}, "proxy": {"http://me:p%40ss@proxy:3128\n"},
		"headers":       {"Accept: a:b\r\n\r\nX-Api-Key:one"},
		"first.token":   {"two"},
		"steps.3.op":    {"get"},
		"steps.7.op":    {"put"},
		"steps.7.token": {"three"},
	}} {
		var got settings
		err := Decode(form, &got)
		if err != nil || !reflect.DeepEqual(got, sample()) {
			t.Errorf("%v gave %+v, %v", form, got, err)
		}
	}
}

func TestEveryUnreadableFieldIsNamed(t *testing.T) {
	bad := fault.As(Decode(url.Values{"count": {"ten"}, "headers": {"a: b\nnonsense"}}, &settings{})).Fields
	if bad.Cause("count") != "must be a whole number" || bad.Cause("headers") != "line 2 must look like Name: value" {
		t.Errorf("got %v", bad)
	}
}

func TestMaskHidesEverySecretAndUnmaskRestoresThem(t *testing.T) {
	got := sample()
	want := sample()
	Mask(&got)
	want.Proxy = "http://me:" + Hidden + "@proxy:3128"
	want.Headers["X-Api-Key"] = Hidden
	want.First.Token = Hidden
	want.Steps[0].Token = Hidden
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("masked: %+v", got)
	}
	err := Unmask(&got, new(sample()))
	if err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("unmasked: %+v, %v", got, err)
	}
}

func TestAMaskWithNothingBehindItIsRefused(t *testing.T) {
	if bad := fault.As(Unmask(&settings{First: &step{Token: Hidden}}, nil)); bad == nil || bad.Fields.Cause("first.token") == "" {
		t.Errorf("got %v", bad)
	}
}
