//go:build linux

package e2e

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

const (
	mib = 1 << 20
	// memoryCapMB leaves room to spare on the 512 MB machine of fly.toml.
	memoryCapMB = 350
	// Each input is sent this often at once.
	copies = 3
)

var peakMemory = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

func wantMemoryUnder(t *testing.T, pid int) {
	t.Helper()
	peak := rig.Must(strconv.Atoi(string(peakMemory.FindSubmatch(rig.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))))[1]))) >> 10
	t.Logf("peak memory %d MB", peak)
	if peak > memoryCapMB {
		t.Errorf("that is over the cap of %d MB", memoryCapMB)
	}
}

// packedZeros is a few hundred kilobytes that unpack to 512 MiB.
var packedZeros = sync.OnceValue(func() string {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	rig.Must(w.Write(make([]byte, mib)))
	w.Close()
	return strings.Repeat(member.String(), 512)
})

func nested(depth int) string {
	return strings.Repeat("[", depth) + strings.Repeat("]", depth)
}

// aliases is a few lines of YAML that stand for ten billion values.
func aliases() string {
	yaml := "x-0: &a0 [a, a, a, a, a, a, a, a, a, a]\n"
	for n := 1; n < 10; n++ {
		yaml += fmt.Sprintf("x-%d: &a%[1]d [%s]\n", n, strings.Repeat(fmt.Sprintf("*a%d, ", n-1), 10))
	}
	return yaml
}

// caller is the owner, with both a session and an API key.
type caller struct {
	*instance.Instance
	client *http.Client
	csrf   string
}

var csrfInput = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

func signedInCaller(i *instance.Instance) *caller {
	c := &caller{Instance: i, client: &http.Client{Jar: rig.Must(cookiejar.New(nil)), Timeout: instance.Timeout}}
	token := func(path string) string {
		_, page := c.send(http.MethodGet, input{path: path})
		return csrfInput.FindStringSubmatch(page)[1]
	}
	form := url.Values{"email": {instance.Email}, "password": {instance.Password}, "csrf": {token("/login")}}
	c.send(http.MethodPost, input{path: "/login", body: form.Encode(), header: formHeader})
	c.csrf = token("/imports")
	return c
}

const formHeader = "Content-Type: application/x-www-form-urlencoded"

type input struct{ path, body, header string }

func (c *caller) send(method string, in input) (status int, body string) {
	request := rig.Must(http.NewRequest(method, c.URL+in.path, strings.NewReader(in.body)))
	request.Header.Set("Authorization", "Bearer "+c.Key)
	if name, value, ok := strings.Cut(in.header, ": "); ok {
		request.Header.Set(name, value)
	}
	response, err := c.client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(page)
}

func (c *caller) upload(name, content string) input {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	_ = form.WriteField("csrf", c.csrf)
	rig.Must(io.WriteString(rig.Must(form.CreateFormFile("file", name)), content))
	form.Close()
	return input{"/imports/preview", body.String(), "Content-Type: " + form.FormDataContentType()}
}

func plan(yaml string) input {
	return input{path: "/v1/config/plan", body: `{"content": ` + string(rig.Must(json.Marshal(yaml))) + `}`}
}

func TestInputPastALimitIsRefusedUnderACapOnMemory(t *testing.T) {
	t.Parallel()
	i := prepare(t)
	server := i.Start("serve")
	for name, try := range map[string]func(*testing.T, *instance.Instance){
		"size": tryTooLarge, "content": tryTooMuchInside, "responses": tryEndlessResponses,
	} {
		t.Run(name, func(t *testing.T) {
			try(t, i)
			wantMemoryUnder(t, server.PID())
		})
	}
}

// tryTooLarge never finishes a request, so a response shows that the server did not wait for the rest.
func tryTooLarge(t *testing.T, i *instance.Instance) {
	filler := strings.Repeat("a", 20_000)
	for name, tc := range map[string]struct {
		start string
		want  int
	}{
		"a terabyte":    {postHead("/login", "Content-Length: 1000000000000") + filler, http.StatusRequestEntityTooLarge},
		"one byte over": {postHead("/imports/preview", "Content-Length: 4194305") + filler, http.StatusRequestEntityTooLarge},
		"many chunks":   {postHead("/v1/monitors", "Transfer-Encoding: chunked") + strings.Repeat("4e20\r\n"+filler+"\r\n", 210), http.StatusRequestEntityTooLarge},
		"one chunk":     {postHead("/agent/v1/results", "Transfer-Encoding: chunked") + "ffffffff\r\n" + strings.Repeat(filler, 210), http.StatusRequestEntityTooLarge},
		"a long header": {"GET / HTTP/1.1\r\nCookie: " + filler, http.StatusRequestHeaderFieldsTooLarge},
		"many headers":  {"GET / HTTP/1.1\r\n" + strings.Repeat("A: b\r\n", 4000), http.StatusRequestHeaderFieldsTooLarge},
		"a long path":   {"GET /" + filler, http.StatusRequestHeaderFieldsTooLarge},
	} {
		t.Run(name, func(t *testing.T) {
			if got := statusOn(dial(t, i, tc.start)); got != tc.want {
				t.Errorf("%s: got %d, want %d", name, got, tc.want)
			}
		})
	}
}

func tryTooMuchInside(t *testing.T, i *instance.Instance) {
	c := signedInCaller(i)
	var location struct{ Token string }
	i.Call(http.MethodPost, "/v1/locations", `{"name": "office"}`, &location)
	agent := "Authorization: Bearer " + location.Token
	for name, tc := range map[string]struct {
		input
		want string
	}{
		"API: over 1 MiB":         {input{path: "/v1/monitors", body: strings.Repeat(" ", 2*mib)}, "too large"},
		"API: compressed":         {input{"/v1/monitors", packedZeros(), "Content-Encoding: gzip"}, "uncompressed"},
		"API: deep JSON":          {input{path: "/v1/monitors", body: nested(90_000)}, "depth"},
		"API: many wrong values":  {input{path: "/v1/monitors", body: `{"tags": [` + strings.Repeat("1,", 500_000) + `1]}`}, "100000 values"},
		"API: many objects":       {input{path: "/v1/config/plan", body: `{"content": [` + strings.Repeat(`{"":0},`, 590_000) + `1]}`}, "100000 values"},
		"form: many fields":       {input{"/settings/workspace", strings.Repeat("a&", 2*mib), formHeader}, "too large"},
		"form: compressed":        {input{"/settings/workspace", packedZeros(), "Content-Encoding: gzip"}, "expired"},
		"file: over 3 MiB":        {plan(strings.Repeat("a", 3*mib+1)), "over 3 MiB"},
		"file: deep":              {plan("monitors: " + nested(33)), "32 deep"},
		"file: very deep":         {plan("monitors: " + nested(mib)), "too many values"},
		"file: aliases":           {plan(aliases()), "500000 values"},
		"file: many values":       {plan("monitors: [" + strings.Repeat("a,", 1_500_000) + "]"), "too many values"},
		"upload: deep JSON":       {c.upload("kuma.json", `{"monitorList": `+nested(mib)+`}`), "32 levels"},
		"upload: aliases":         {c.upload("config.yaml", aliases()+"endpoints: *a9\n"), "aliases"},
		"upload: many values":     {c.upload("config.yaml", "endpoints: ["+strings.Repeat("a,", 2_000_000)+"]"), "too many values"},
		"upload: many rows":       {c.upload("sites.csv", "url\n"+strings.Repeat("a\n", 2_000_000)), "lines; split it"},
		"upload: many items":      {c.upload("kuma.json", `{"monitorList": [`+strings.Repeat("{},", 1_300_000)+`{}]}`), "too many values"},
		"upload: many cells":      {c.upload("sites.csv", "url\n"+strings.Repeat(",", 4_000_000)), "20000 cells"},
		"API: most values":        {input{path: "/v1/monitors", body: `{"tags": [` + strings.Repeat(`{"":0},`, 49_000) + `1]}`}, "tags"},
		"upload: compressed":      {c.upload("kuma.db.gz", packedZeros()), "file"},
		"agent: deep JSON":        {input{"/agent/v1/sync", nested(mib), agent}, "body"},
		"agent: deep CBOR":        {input{"/agent/v1/results", strings.Repeat("\x81", 4*mib), agent}, "packed results"},
		"agent: millions of them": {input{"/agent/v1/results", "\x9a\x00\x30\x00\x00" + strings.Repeat("\xa0", 3*mib), agent}, "packed results"},
	} {
		t.Run(name, func(t *testing.T) {
			var senders sync.WaitGroup
			for range copies {
				senders.Go(func() {
					if status, response := c.send(http.MethodPost, tc.input); status/100 != 4 || !strings.Contains(response, tc.want) {
						t.Errorf("%s: got %d %.300s, want a refusal with %q", name, status, response, tc.want)
					}
				})
			}
			senders.Wait()
		})
	}
}

func tryEndlessResponses(t *testing.T, i *instance.Instance) {
	for name, tc := range map[string]struct{ head, forEver string }{
		"body":       {"\r\n", strings.Repeat("a", mib)},
		"header":     {"A: ", strings.Repeat("a", mib)},
		"headers":    {"", strings.Repeat("A: b\r\n", 100_000)},
		"compressed": {"Content-Encoding: gzip\r\n\r\n", packedZeros()},
	} {
		t.Run(name, func(t *testing.T) {
			target := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				conn, _, err := http.NewResponseController(w).Hijack()
				if err != nil {
					return
				}
				defer conn.Close()
				for _, err = io.WriteString(conn, "HTTP/1.1 200 OK\r\n"+tc.head); err == nil; {
					_, err = io.WriteString(conn, tc.forEver)
				}
			}))
			t.Cleanup(target.Close)
			id := i.Create("/v1/monitors", `{"type": "http", "target": %q, "timeout_seconds": 50, "http": {"max_body_kb": 16384},
			"assertions": [{"source": "body", "op": "contains", "value": "ready"}]}`, target.URL)
			var result *instance.Result
			instance.Eventually(t, "a result", func() bool {
				result = i.Monitor(id).LastResult
				return result != nil
			})
			t.Log(result.Error)
			if result.OK || strings.Contains(strings.ToLower(result.Error), "time") {
				t.Errorf("an endless %s should fail at its limit, but gave %+v", name, result)
			}
		})
	}
}

func TestABackupThatUnpacksToMuchIsRefusedUnderACapOnMemory(t *testing.T) {
	t.Parallel()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	zeros := make([]byte, mib)
	manifest := rig.Must(archive.Create("manifest.json"))
	for range 2 * memoryCapMB / 3 {
		rig.Must(manifest.Write(zeros))
	}
	archive.Close()
	path := filepath.Join(t.TempDir(), "backup.zip")
	if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := prepare(t).Command("restore", path)
	out, err := cmd.CombinedOutput()
	if peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss >> 10; err == nil || !strings.Contains(string(out), "not a Stillup backup") || peak > memoryCapMB {
		t.Errorf("got %v and %q with %d MB", err, out, peak)
	}
}
