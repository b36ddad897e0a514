package dashboard

import (
	"slices"
	"strings"

	"stillup/internal/domain/cron"
	"stillup/views/ui"
)

// snippet is one way to send pings. In its code, PING_URL and SCHEDULE are filled in.
type snippet struct{ name, label, note, code string }

var snippets = []snippet{
	{
		name:  "crontab",
		label: "crontab",
		note:  "This reports the job’s exit code when it ends.",
		code:  `SCHEDULE /path/to/job; curl -fsS -m 10 --retry 5 -o /dev/null PING_URL/$?`,
	},
	{
		name:  "run",
		label: "stillup run",
		note:  "This also reports the start, the duration and the end of the output, and keeps the job’s exit code.",
		code:  `stillup run PING_URL -- /path/to/job`,
	},
	{
		name:  "systemd",
		label: "systemd",
		note:  "Add these lines to the service that the timer starts.",
		code: `[Service]
Type=oneshot
ExecStartPre=-curl -fsS -m 10 --retry 5 PING_URL/start
ExecStart=/path/to/job
ExecStopPost=-sh -c 'test "$$SERVICE_RESULT" = success; curl -fsS -m 10 --retry 5 PING_URL/$$?'`,
	},
	{
		name:  "kubernetes",
		label: "Kubernetes",
		note:  "The image needs a shell and curl.",
		code: `apiVersion: batch/v1
kind: CronJob
metadata:
  name: job
spec:
  schedule: "SCHEDULE"
  timeZone: TIME_ZONE
  jobTemplate:
    spec:
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: job
              image: your-image
              command: ["sh", "-c"]
              args:
                - |
                  curl -fsS -m 10 --retry 5 PING_URL/start
                  /path/to/job; code=$?
                  curl -fsS -m 10 --retry 5 PING_URL/$code
                  exit $code`,
	},
	{
		name:  "github",
		label: "GitHub Actions",
		note:  "Make this the job’s last step, and save the ping URL as the secret STILLUP_PING.",
		code: `- name: Notify Stillup
  if: always()
  run: curl -fsS -m 10 --retry 5 "${{ secrets.STILLUP_PING }}/${{ job.status != 'success' && 'fail' || '0' }}"`,
	},
	{
		name:  "powershell",
		label: "PowerShell",
		code: `$ping = "PING_URL"
try { Invoke-RestMethod "$ping/start" -TimeoutSec 10 } catch {}
& C:\path\to\job.exe
$outcome = if ($?) { "0" } else { "fail" }
Invoke-RestMethod "$ping/$outcome" -TimeoutSec 10`,
	},
	{
		name:  "python",
		label: "Python",
		code: `import urllib.request

def ping(suffix=""):
    try:
        urllib.request.urlopen("PING_URL" + suffix, timeout=10).close()
    except OSError as error:
        print("ping failed:", error)

ping("/start")
try:
    job()
except BaseException:
    ping("/fail")
    raise
ping()`,
	},
	{
		name:  "go",
		label: "Go",
		code: `ping := func(suffix, body string) {
	client := http.Client{Timeout: 10 * time.Second}
	if resp, err := client.Post("PING_URL"+suffix, "text/plain", strings.NewReader(body)); err == nil {
		resp.Body.Close()
	}
}
ping("/start", "")
if err := job(); err != nil {
	ping("/fail", err.Error())
} else {
	ping("", "")
}`,
	},
}

func (p HeartbeatPage) snippet() snippet {
	s := snippets[max(slices.IndexFunc(snippets, func(s snippet) bool { return s.name == p.Snippet }), 0)]
	when := "MINUTE HOUR * * *"
	zone := "Etc/UTC"
	if given := p.Timing.Plan.Schedule; given != nil && given.Kind() == cron.Cron {
		when = given.Expression()
		zone = given.Timezone()
	} else if usual, ok := cronOfPeriod[p.Spec.IntervalSeconds]; ok && given == nil {
		when = usual
	}
	s.code = strings.NewReplacer("PING_URL", p.PingURL, "SCHEDULE", when, "TIME_ZONE", zone).Replace(s.code)
	return s
}

var cronOfPeriod = map[int]string{
	60: "* * * * *", 300: "*/5 * * * *", 600: "*/10 * * * *", 900: "*/15 * * * *", 1800: "*/30 * * * *",
	3600: "0 * * * *", 21_600: "0 */6 * * *", 43_200: "0 */12 * * *", 86_400: "0 0 * * *", 604_800: "0 0 * * 0",
}

func (p HeartbeatPage) snippetLinks() (links []ui.Link) {
	current := p.snippet().name
	for _, s := range snippets {
		links = append(links, ui.Link{
			Label:   s.label,
			URL:     MonitorURL(p.ID) + "?snippet=" + s.name + "#ping-url",
			Current: s.name == current,
		})
	}
	return links
}
