package e2e

import (
	"encoding/json"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/manual"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/site"
)

const webhookManual = "../docs/webhooks.md"

// fieldsOf lists the paths of a JSON object's fields.
func fieldsOf(prefix string, object gjson.Result) (paths []string) {
	for name, value := range object.Map() {
		paths = append(paths, prefix+name)
		paths = append(paths, fieldsOf(prefix+name+".", value)...)
	}
	slices.Sort(paths)
	return paths
}

// verifyAsInTheManual runs the manual's JavaScript.
func verifyAsInTheManual(t *testing.T, secret string, header http.Header, body string) bool {
	headers := map[string]string{}
	for name := range header {
		headers[strings.ToLower(name)] = header.Get(name)
	}
	const call = "console.log(verify(process.argv[1], JSON.parse(process.argv[2]), Buffer.from(process.argv[3])))"
	script := manual.Example(t, webhookManual, "js") + call
	output, err := exec.Command("node", "-e", script, secret, string(rig.Must(json.Marshal(headers))), body).CombinedOutput()
	if err != nil {
		t.Fatalf("node: %v\n%s", err, output)
	}
	return strings.TrimSpace(string(output)) == "true"
}

func TestTheManualsWebhookMatchesARealOne(t *testing.T) {
	t.Parallel()
	i := serve(t)
	target := site.Start(t)
	target.Break()
	hooks := inbox.StartHooks(t)
	var channel struct {
		Secret string `json:"signing_secret"`
	}
	i.Call(http.MethodPost, "/v1/channels", `{"type": "webhook", "all_monitors": true, "config": {"url": "`+hooks.URL+`"}}`, &channel)
	watch(i, target.URL)
	hook := hooks.Await("monitor.down")[0]
	body := string(hook.Body)

	shown := fieldsOf("", gjson.Parse(manual.Example(t, webhookManual, "json")))
	if sent := fieldsOf("", gjson.Parse(body)); !slices.Equal(sent, shown) {
		t.Errorf("the manual shows the fields %v, but these were sent: %s", shown, body)
	}
	if !verifyAsInTheManual(t, channel.Secret, hook.Header, body) {
		t.Error("the manual's function refuses a real request")
	}
	if verifyAsInTheManual(t, channel.Secret, hook.Header, strings.Replace(body, "monitor.down", "monitor.up", 1)) {
		t.Error("the manual's function accepts an altered body")
	}
}
