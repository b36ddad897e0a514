package app

import (
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"stillup/db"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/monitors"
)

func BenchmarkScrapeOf10000Monitors(b *testing.B) {
	site := newInstance(b)
	ctx := b.Context()
	s := site.services
	who := site.session(site.member("owner@example.test")).Actor
	must(0, s.Locations.Report(ctx, db.NewID(), "local", true))
	drafts := make([]monitors.Draft, 10_000)
	results := make([]monitor.Result, 10_000)
	for i := range drafts {
		drafts[i] = monitors.Draft{ID: db.NewID(), Spec: monitor.Spec{Settings: checkspec.Settings{Type: "http", Target: fmt.Sprint(site.url, "/", i)}}}
	}
	must(0, s.Store.InTx(ctx, func(tx *db.Tx) error { return s.Monitors.CreateIn(ctx, tx, who, drafts) }))
	must(0, s.Locations.Report(ctx, db.NewID(), "local", true))
	now := monitor.At(time.Now())
	for i, draft := range drafts {
		results[i] = monitor.Result{
			MonitorID: draft.ID, WorkspaceID: who.WorkspaceID, Version: 1, Run: now, CheckedAt: now, Location: "local",
			Verdict: monitor.Good, StatusCode: 200, Duration: time.Duration(i) * time.Microsecond,
		}
	}
	must(0, s.Store.InTx(ctx, func(tx *db.Tx) error { return s.Evaluator.Results(ctx, tx, results) }))
	key := site.keyOf(who, "scraper", true).key
	v := site.visitor()
	for b.Loop() {
		request := must(http.NewRequest(http.MethodGet, site.url+"/metrics", nil))
		request.Header.Set("Authorization", "Bearer "+key)
		response := must(v.client.Do(request)) //nolint:bodyclose // it is closed two lines down
		size := must(io.Copy(io.Discard, response.Body))
		must(0, response.Body.Close())
		if response.StatusCode != http.StatusOK {
			b.Fatal(response.Status)
		}
		b.ReportMetric(float64(size)/1e6, "MB")
	}
}
