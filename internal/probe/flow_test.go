package probe

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestFlow(t *testing.T) {
	const password, token = `a"b&c d`, "SECRET/token"
	mux := http.NewServeMux()
	mux.HandleFunc("GET /login", respondWith(`<input name="csrf" value="x+y">`, "Set-Cookie", "visit=1"))
	mux.HandleFunc("POST /login", func(w http.ResponseWriter, r *http.Request) {
		_, err := r.Cookie("visit")
		if err != nil || r.FormValue("csrf") != "x+y" || r.FormValue("password") != password {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		respondWith(`{"data":{"token":"`+token+`"}}`, "Link-To", "/orders?page=1")(w, r)
	})
	mux.HandleFunc("POST /orders", func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Confirm string }
		if json.NewDecoder(r.Body).Decode(&body) != nil || body.Confirm != password || r.Header.Get("Authorization") != "Bearer "+token {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprintf(w, `{"count":3,"csrf":%q,"token":%q}`, r.URL.Query().Get("csrf"), token)
	})
	const settings = `{"type":"flow","target":%q,"flow":{"password":%q,"steps":[
		{"url":"/login","captures":[{"name":"csrf","source":"body","path":"value=\"(.+?)\""}]},
		{"name":"Log in","method":"POST","url":"/login","body":"csrf={{csrf}}&password={{ password }}",
		 "captures":[{"name":"token","path":%q},{"name":"next","source":"header","path":"link-to"}]},
		{"name":"Orders","method":"POST","url":"{{next}}&csrf={{csrf}}","headers":{"Authorization":"Bearer {{token}}"},
		 "body":"{\"confirm\":\"{{password}}\"}",
		 "assertions":[{"source":"json","path":"csrf","value":"{{csrf}}"},{"source":"json","path":"count","op":"gt","value":"%d"}]}]}}`
	h := newHarness(t)
	url := site(t, mux.ServeHTTP)
	h.up(settings, url, password, "data.token", 0)
	h.want("Step 2 (Log in): Status 403", settings, url, "wrong", "data.token", 0)
	h.want("Step 2 (Log in): Capturing token: JSON path data.jwt not found", settings, url, password, "data.jwt", 0)
	res := h.want("Step 3 (Orders): The JSON value at count", settings, url, password, "data.token", 5)
	if !strings.Contains(res.Evidence, `"count":3`) || strings.Contains(res.Evidence, "SECRET") {
		t.Errorf("evidence: %s", res.Evidence)
	}
}
