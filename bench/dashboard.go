package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/testenv/instance"
)

func init() { scenarios["dashboard"] = dashboard }

const (
	pageMonitors = 10_000
	// A week at one check a minute, which is what is kept of single results.
	resultsEach = 10_000
	// These also get a year of history, and theirs are the pages that are timed.
	visited = 40
)

// Each phase is scattered log-normally round a median of the monitor's own, in tenths of a millisecond.
const makeUpResults = `
INSERT INTO results (workspace_id, monitor_id, run, location, lateness_ms, ok, status_code, dns, connect, tls, first_byte, transfer, error)
SELECT ?, toUUID(?[intDiv(number, ?) + 1]) AS id, ? - (number % ?) * ?, 'local', rand(1) % 20, rand(2) % 1000 > 0 AS ok, if(ok, 200, 503),
       randLogNormal(2.5, 0.8), (50 + cityHash64(id) % 900 AS trip) * randLogNormal(0, 0.15), trip * 2 * randLogNormal(0, 0.2),
       (trip + 400) * randLogNormal(0, 0.4), randLogNormal(3, 0.7), if(ok, '', 'Status 503 is not among the accepted statuses')
FROM numbers(?)`

func dashboard(r *run) {
	s := r.startStack()
	site := r.startSite()
	ids := r.addMonitors(s, pageMonitors, func(n int) monitor.Spec {
		return monitor.Spec{Name: fmt.Sprint("service ", n), Settings: checkspec.Settings{Type: "http", Target: fmt.Sprint(site.URL, "/ok/", n)}}
	})
	r.makeUpHistory(s, ids)

	get := r.signIn(s.Instance)
	for _, page := range []struct {
		name string
		path func(n int) string
	}{
		{"list", func(int) string { return "/monitors" }},
		{"search", func(n int) string { return fmt.Sprint("/monitors?q=service+", 100+n) }},
		{"monitor page", func(n int) string { return "/monitors/" + ids[n%visited].String() + "?range=24h" }},
		{"one-year chart", func(n int) string { return "/monitors/" + ids[n%visited].String() + "?range=1y" }},
	} {
		times := make([]time.Duration, 100)
		before := r.usage(s.Instance, s.app)
		for n := range times {
			began := time.Now()
			get(page.path(n))
			times[n] = time.Since(began)
		}
		targetUnder("p95 of the "+page.name, percentile(times, 95), 50*time.Millisecond)
		figure("  median", "%v", percentile(times, 50).Round(100*time.Microsecond))
		figure("  CPU per page, checks included", "%s", r.usage(s.Instance, s.app).since(before).per(len(times)))
	}
}

func (r *run) makeUpHistory(s *stack, ids []uuid.UUID) {
	ctx := context.Background()
	now := time.Now()
	makeUp := func(ids []uuid.UUID, until time.Time, each int, every time.Duration) {
		r.check(s.clickHouse.Exec(ctx, makeUpResults,
			s.owner.WorkspaceID.String(), uuid.UUIDs(ids).Strings(), each, until.UnixMilli(), each, every.Milliseconds(), len(ids)*each))
	}
	for from := 0; from < len(ids); from += 500 {
		makeUp(ids[from:from+500], now, resultsEach, time.Minute)
	}
	var rows, bytes uint64
	instance.Eventually(r, "merges to end", func() bool {
		r.check(s.clickHouse.QueryRow(ctx, "SELECT count() FROM system.merges").Scan(&rows))
		return rows == 0
	})
	r.check(s.clickHouse.QueryRow(ctx, `SELECT sumIf(rows, table = 'results'), sum(bytes_on_disk) FROM system.parts
		WHERE active AND database = currentDatabase()`).Scan(&rows, &bytes))
	figure("history", "%d results of %d monitors, which go on being checked every minute", rows, len(ids))
	perCheck := float64(bytes) / float64(rows)
	target("ClickHouse on disk, with the rollups", fmt.Sprintf("%.1f bytes per check", perCheck), "under 15", perCheck < 15)

	for month := range 12 {
		makeUp(ids[:visited], now.AddDate(0, 0, -7-30*month), 30*24*6, 10*time.Minute)
	}
	_, err := s.services.Store.Pool.Exec(ctx, `INSERT INTO state_changes (monitor_id, workspace_id, at, state)
		SELECT id, workspace_id, now() - (n / 2 * 20 + 1) * interval '1 day' - n % 2 * interval '10 minutes', (ARRAY['up', 'down'])[n % 2 + 1]
		FROM monitors, generate_series(0, 36) n`)
	r.check(err)
	time.Sleep(30 * time.Second) // for first checks, merges and PostgreSQL's statistics
}

var csrfInput = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

// signIn returns a way to fetch pages as the owner.
func (r *run) signIn(i *instance.Instance) (get func(path string) string) {
	jar, err := cookiejar.New(nil)
	r.check(err)
	client := &http.Client{Jar: jar}
	read := func(resp *http.Response, err error) string {
		r.check(err)
		defer resp.Body.Close()
		page, err := io.ReadAll(resp.Body)
		r.check(err)
		if resp.StatusCode != http.StatusOK {
			r.Fatalf("%s: %s", resp.Request.URL, resp.Status)
		}
		return string(page)
	}
	get = func(path string) string { return read(client.Get(i.URL + path)) } //nolint:bodyclose // read closes it
	form := url.Values{"email": {instance.Email}, "password": {instance.Password}, "csrf": {csrfInput.FindStringSubmatch(get("/login"))[1]}}
	read(client.PostForm(i.URL+"/login", form)) //nolint:bodyclose // read closes it
	return get
}
