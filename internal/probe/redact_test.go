package probe

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"stillup/internal/domain/checkspec"
)

func TestSecretsAreNotEchoed(t *testing.T) {
	url := site(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, password, _ := r.BasicAuth()
		http.SetCookie(w, &http.Cookie{Name: "id", Value: "SECRETcookie"})
		w.WriteHeader(http.StatusInternalServerError)
		fmt.Fprintf(w, "oops \x00\xff %v %s %s %q SECRETcookie %s", r.Header, r.RequestURI, body, password, strings.Repeat("é"+password, 500))
	})
	res := newHarness(t).want("Status 500", withHTTP, url+"?token=SECRETquery",
		`{"method":"POST","username":"u","password":"SECRET\"pw","headers":{"X-Api-Key":"SECRETkey"},"body":"{\"password\":\"SECRETbody\"}"}`)
	if e := res.Evidence; !strings.Contains(e, "oops") || strings.Contains(e, "SEC") || strings.Contains(e, "dTpTRUNSRVQi") {
		t.Errorf("evidence: %s", e)
	}
}

func TestRedact(t *testing.T) {
	r := &run{Request: Request{Settings: &checkspec.Settings{}}, runtimeSecrets: []string{"at", "abcdef", "defghi", "hidden"}}
	for text, want := range map[string]string{
		"at: Status that":                  "[hidden]: Status that",
		"<abcdefghi>":                      "<[hidden]>",
		strings.Repeat(".", 18) + "abcdef": strings.Repeat(".", 18) + "[hidden]",
	} {
		t.Run(text, func(t *testing.T) {
			if got := r.redact(text, 20); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}
