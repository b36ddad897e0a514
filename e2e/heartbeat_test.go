package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
)

// heartbeat adds one with the given settings, and returns its id and the path of its ping URL.
func heartbeat(i *instance.Instance, settings string) (id, path string) {
	i.T.Helper()
	id = i.Create("/v1/monitors", `{"type": "heartbeat", %s}`, settings)
	return id, strings.TrimPrefix(i.Monitor(id).PingURL, i.URL)
}

type loggedPing struct {
	Kind       string  `json:"kind"`
	ExitCode   int     `json:"exit_code"`
	DurationMS float64 `json:"duration_ms"`
	BodyTail   string  `json:"body_tail"`
}

func TestAHeartbeatFromItsFormToItsAlerts(t *testing.T) {
	b, mailbox := signUp(t)
	b.Follow("Monitor a cron job")
	b.Fill("name", "Nightly backup")
	b.Fill("heartbeat.schedule", "61 2 * * *")
	b.Wait("#schedule-preview .error")
	b.Fill("heartbeat.timezone", "europe/berlin")
	b.Fill("heartbeat.schedule", "30 2 * * * /usr/local/bin/backup --all")
	b.See("At 02:30 every day (Europe/Berlin)")
	b.Press("Slug, keywords and pull mode")
	b.Fill("heartbeat.slug", "backup")
	b.Review("heartbeat-form")
	b.Follow("Save monitor")
	b.See("Waiting for the first ping")
	b.See("30 2 * * * /path/to/job")
	b.Review("heartbeat-new")

	job := instance.Client{T: t, URL: b.Text("#ping-url .copy code")}
	for _, end := range []string{"", "/0", "/3"} {
		job.Call(http.MethodPost, "/start", "", nil)
		job.Call(http.MethodPost, end, "dumping 14 tables\n<b>disk</b> is 97% full\n", nil)
	}
	b.Wait(`[data-state="down"]`)
	b.See("<b>disk</b> is 97% full")
	b.Review("heartbeat-failed")
	mailbox.Await("Nightly backup is down: it ran and failed")

	b.Follow("Edit")
	b.Fill("heartbeat.schedule", "")
	b.Fill("interval_seconds", "1")
	b.Fill("heartbeat.grace_seconds", "0")
	b.Follow("Save monitor")
	job.Call(http.MethodGet, "", "", nil)
	mailbox.Await("is up again")
	mailbox.Await("Nightly backup is down: it did not run")
	b.See("The job did not run")

	browser.Eval[bool](b, "window.confirm = () => true, true")
	b.Follow("Replace URL")
	if status, _ := job.Try(http.MethodGet, "", ""); status != http.StatusNotFound {
		t.Errorf("the replaced URL responds with %d", status)
	}
}

func TestAnsweredPingsSurviveAKill(t *testing.T) {
	i := prepare(t)
	server := i.Start("serve")
	id, path := heartbeat(i, `"interval_seconds": 3600`)
	var acknowledged atomic.Int64
	var senders sync.WaitGroup
	for range 16 {
		senders.Go(func() {
			for {
				if status, _ := i.Try(http.MethodGet, path, ""); status != http.StatusOK {
					return
				}
				acknowledged.Add(1)
			}
		})
	}
	instance.Eventually(t, "a stream of pings", func() bool { return acknowledged.Load() > 2000 })
	server.Kill()
	senders.Wait()

	i.Start("serve")
	var m struct{ Timing struct{ Pings int64 } }
	instance.Eventually(t, "every acknowledged ping to count", func() bool {
		i.Call(http.MethodGet, "/v1/monitors/"+id, "", &m)
		return m.Timing.Pings >= acknowledged.Load()
	})
	if unacknowledged := m.Timing.Pings - acknowledged.Load(); unacknowledged > 16 {
		t.Errorf("%d more pings count than were acknowledged", unacknowledged)
	}
}

func TestAWorkerPullsAnOutcome(t *testing.T) {
	i := serve(t)
	hooks := inbox.StartHooks(t)
	i.Webhook(hooks.URL)
	// The health page has no time in it, so no run is ever reported.
	heartbeat(i, fmt.Sprintf(`"interval_seconds": 1, "heartbeat": {"grace_seconds": 0, "pull": {"url": %q}}`, i.URL+"/health"))
	if cause := hooks.Await("monitor.down")[0].Data.Cause; !strings.Contains(cause, "contains no time") {
		t.Errorf("the cause is %q", cause)
	}
}

func TestRunReportsAJob(t *testing.T) {
	i := serve(t)
	id, path := heartbeat(i, `"interval_seconds": 3600`)
	last := func() loggedPing { return instance.All[loggedPing](i.Client, "/v1/monitors/"+id+"/pings")[0] }

	t.Run("passes input, output and the exit code through", func(t *testing.T) {
		var stdout, stderr bytes.Buffer
		cmd := i.Command("run", i.URL+path, "--", "sh", "-c", "head -c 300000 /dev/zero | tr '\\0' x; cat; echo oops >&2; exit 7")
		cmd.Stdin = strings.NewReader("the end")
		cmd.Stdout = &stdout
		cmd.Stderr = &stderr
		_ = cmd.Run()
		if code := cmd.ProcessState.ExitCode(); code != 7 || stdout.Len() != 300_007 || stderr.String() != "oops\n" {
			t.Errorf("got code %d, %d bytes of output and %q", code, stdout.Len(), &stderr)
		}
		if ping := last(); ping.Kind != "fail" || ping.ExitCode != 7 || ping.DurationMS == 0 || !strings.Contains(ping.BodyTail, "the end") {
			t.Errorf("logged %+v", ping)
		}
	})
	t.Run("passes a signal on", func(t *testing.T) {
		job := instance.Launch(t, i.Command("run", i.URL+path, "--", "sh", "-c", "echo waiting; exec sleep 80"))
		job.AwaitLog("waiting")
		code := job.Stop()
		want := 128 + int(syscall.SIGTERM)
		if code != want || last().ExitCode != want {
			t.Errorf("got code %d, and logged %+v", code, last())
		}
	})
	t.Run("reports a command that is not there", func(t *testing.T) {
		_ = i.Command("run", i.URL+path, "--", "./no-such-job").Run()
		if last().ExitCode != 127 {
			t.Errorf("logged %+v", last())
		}
	})
	t.Run("keeps the exit code while Stillup is unavailable", func(t *testing.T) {
		cmd := i.Command("run", "--retry-for=300ms", "http://"+instance.FreeAddr()+path, "--", "sh", "-c", "exit 3")
		out, _ := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != 3 || !bytes.Contains(out, []byte("could not be reported")) || bytes.Contains(out, []byte(path)) {
			t.Errorf("got code %d and %q", cmd.ProcessState.ExitCode(), out)
		}
	})
}

func TestALostWebProcessDelaysButDoesNotLoseAnAlert(t *testing.T) {
	i := prepare(t)
	hooks := inbox.StartHooks(t)
	i.Start("serve")
	second := i.Start("web", "STILLUP_ADDR="+instance.FreeAddr())
	i.Webhook(hooks.URL)
	id, path := heartbeat(i, `"interval_seconds": 2, "heartbeat": {"grace_seconds": 0}`)
	second.Kill()
	killed := time.Now()
	i.Call(http.MethodGet, path, "", nil)
	alert := hooks.Await("monitor.down")[0].Data
	// Both times are the server's own dates, so load does not bear on this.
	if moved := alert.Incident.StartedAt.Sub(killed); alert.Monitor.ID != id || moved < 10*time.Second {
		t.Errorf("the deadline was only %s after the kill", moved)
	}
}
