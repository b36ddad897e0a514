package heartbeat

import (
	"net/http"
	"testing"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
)

func TestReadReport(t *testing.T) {
	const when = monitor.Instant(1_700_000_000_000)
	plain := monitor.Pull{}
	document := monitor.Pull{Format: monitor.PullJSON, TimePath: "$.runs[0].at", OutcomePath: "runs.0.ok"}
	for body, tc := range map[string]struct {
		pull         monitor.Pull
		failed, good bool
	}{
		"success:1700000000":            {pull: plain, good: true},
		"\ufeff OK: 1700000000\r\nmore": {pull: plain, good: true},
		"2023-11-14T22:13:20Z":          {pull: plain, good: true},
		"failure:1700000000000":         {pull: plain, failed: true, good: true},
		"running:1700000000":            {pull: plain},
		"success:NaN":                   {pull: plain},
		"<html>":                        {pull: document},
		`{"runs": []}`:                  {pull: document},
		"anything":                      {pull: monitor.Pull{Format: monitor.PullLastModified}, good: true},
		`{"runs": [{"at": "2023-11-14T23:13:20+01:00", "ok": false}]}`: {pull: document, failed: true, good: true},
	} {
		t.Run(body, func(t *testing.T) {
			page := checkspec.Page{StatusCode: 200, Body: []byte(body), Header: http.Header{"Last-Modified": {"Tue, 14 Nov 2023 22:13:20 GMT"}}}
			report, err := ReadReport(&tc.pull, page)
			if (err == nil) != tc.good {
				t.Fatalf("got error %v", err)
			}
			if tc.good && (report.At != when || report.Failed != tc.failed) {
				t.Errorf("got %+v", report)
			}
		})
	}
}

func TestAScheduleOfSecondsIsNotPulledEverySecond(t *testing.T) {
	j := scheduled("*:*:*", "", 0)
	j.plan.Mode = monitor.ModePull
	j.plan.MinPoll = 15 * time.Second
	j.see(j.Record(&j.plan, j.Pulled(&j.plan, noon, Report{At: noon}, nil)))
	if wait := j.Wake(&j.plan, j.state, noon).Sub(noon); wait != 5*time.Second {
		t.Errorf("the next read comes after %s", wait)
	}
}
