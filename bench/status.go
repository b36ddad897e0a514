package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"
	"github.com/valyala/fasthttp"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	"stillup/internal/testenv/instance"
)

func init() {
	scenarios["status"] = statusPages
	children["same-bytes"] = serveSameBytes
}

func statusPages(r *run) {
	s := r.startStack()
	// Paused, so that only pages are measured; each still has 90 days with five outages to draw.
	ids := r.addMonitors(s, 1000, func(n int) monitor.Spec {
		return monitor.Spec{
			Name:     fmt.Sprint("Service ", n),
			Paused:   true,
			Settings: checkspec.Settings{Type: "http", Target: fmt.Sprint("http://127.0.0.1:9/", n)},
		}
	})
	_, err := s.services.Store.Pool.Exec(context.Background(), `
		INSERT INTO state_changes SELECT id, workspace_id, now() - interval '91 days', 'up' FROM monitors
		UNION ALL SELECT id, workspace_id, now() - make_interval(days => n * 15 + abs(hashtext(name)) % 14, mins => step.mins), step.state
		FROM monitors, generate_series(1, 5) n, (VALUES (10, 'down'), (0, 'up')) step(mins, state);
		ANALYZE`)
	r.check(err)
	r.cachedPage(r.addPage(s, "hundred", ids[:100]))
	r.uncachedPage(s, r.addPage(s, "thousand", ids))
	r.pageStreams(s, r.addPage(s, "live", ids[:100]))
}

func (r *run) addPage(s *stack, slug string, monitors []uuid.UUID) statuspages.Page {
	page, err := s.services.StatusPages.Create(context.Background(), s.owner, statuspage.Spec{Slug: slug, Title: slug, Monitors: monitors})
	r.check(err)
	instance.Eventually(r, "the page", func() bool {
		_, err := fetchPage(page.URL, nil)
		return err == nil
	})
	return page
}

var pageClient = &fasthttp.Client{ReadBufferSize: 16 << 10}

// fetchPage asks as a browser does, and appends the compressed body to buffer.
func fetchPage(url string, buffer []byte) ([]byte, error) {
	request := fasthttp.AcquireRequest()
	response := fasthttp.AcquireResponse()
	defer fasthttp.ReleaseRequest(request)
	defer fasthttp.ReleaseResponse(response)
	request.SetRequestURI(url)
	request.Header.Set("Accept-Encoding", "gzip")
	if err := pageClient.Do(request, response); err != nil {
		return nil, err
	}
	if response.StatusCode() != fiber.StatusOK {
		return nil, fmt.Errorf("%s: status %d", url, response.StatusCode())
	}
	return append(buffer, response.Body()...), nil
}

func serveSameBytes(args []string) error {
	body, err := os.ReadFile(args[1])
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", args[0])
	if err != nil {
		return err
	}
	bare := fiber.New(fiber.Config{DisableStartupMessage: true})
	bare.Get("/", func(c *fiber.Ctx) error { return c.Send(body) })
	fmt.Println("ready")
	return bare.Listener(listener)
}

func (r *run) cachedPage(page statuspages.Page) {
	body, err := fetchPage(page.URL, nil)
	r.check(err)
	file := filepath.Join(r.TempDir(), "page")
	addr := instance.FreeAddr()
	r.check(os.WriteFile(file, body, 0o600))
	r.child("same-bytes", addr, file)

	// In turns, so that both meet the same noise.
	const turns = 5
	var ours, bare float64
	for range turns {
		ours += r.pageRate(page.URL, lasting(5*time.Second)/turns) / turns
		bare += r.pageRate("http://"+addr+"/", lasting(5*time.Second)/turns) / turns
	}
	figure("page of 100 components", "%.0f requests/s, %d bytes compressed", ours, len(body))
	figure("Fiber handler with the same bytes", "%.0f requests/s", bare)
	target("share of the bare rate", fmt.Sprintf("%.0f%%", 100*ours/bare), "50% or more", ours*2 >= bare)
}

func (r *run) pageRate(url string, d time.Duration) float64 {
	var served, failed atomic.Int64
	var visitors sync.WaitGroup
	start := time.Now()
	for range 32 {
		visitors.Go(func() {
			for buffer := make([]byte, 0, 64<<10); time.Since(start) < d; served.Add(1) {
				if _, err := fetchPage(url, buffer); err != nil {
					failed.Add(1)
				}
			}
		})
	}
	visitors.Wait()
	if failed.Load() > 0 {
		r.Fatalf("%d requests to %s failed", failed.Load(), url)
	}
	return float64(served.Load()) / time.Since(start).Seconds()
}

func (r *run) uncachedPage(s *stack, page statuspages.Page) {
	var times []time.Duration
	for n := range 15 {
		title := fmt.Sprint("Edition ", n, ".")
		s.Call("PATCH", "/v1/status-pages/"+page.ID.String(), fmt.Sprintf(`{"title": %q}`, title), new(struct{}))
		start := time.Now()
		body, err := fetchPage(page.URL, nil)
		times = append(times, time.Since(start))
		r.check(err)
		if plain, err := fasthttp.AppendGunzipBytes(nil, body); err != nil || !strings.Contains(string(plain), title) {
			r.Fatalf("the page does not show its edit")
		}
	}
	targetUnder("1,000 components uncached, with queries, median", percentile(times, 50), 100*time.Millisecond)
}

func (r *run) pageStreams(s *stack, page statuspages.Page) {
	const streams = 5000
	before := memoryMB(s.app.PID(), "VmRSS")
	received := make(chan error, streams)
	for range streams {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
		r.check(err)
		r.Cleanup(func() { conn.Close() })
		r.check(conn.SetDeadline(time.Now().Add(2 * time.Minute)))
		_, err = fmt.Fprintf(conn, "GET %s/events HTTP/1.1\r\nHost: %s\r\n\r\n", page.Path(), conn.RemoteAddr())
		r.check(err)
		lines := bufio.NewReaderSize(conn, 1024)
		r.check(readUntil(lines, "data:"))
		go func() { received <- readUntil(lines, "Major outage") }()
	}
	each := (memoryMB(s.app.PID(), "VmRSS") - before) * 1000 / streams

	start := time.Now()
	s.Create("/v1/status-pages/"+page.ID.String()+"/incidents", `{"title": "Outage", "impact": "critical", "updates": [{"body": "We are on it."}]}`)
	for range streams {
		r.check(<-received)
	}
	targetUnder("5,000 streams all have the new status", time.Since(start), time.Second)
	target("memory of a stream", fmt.Sprintf("%.0f KB", each), "under 100 KB", each < 100)
}

func readUntil(lines *bufio.Reader, text string) error {
	for {
		line, err := lines.ReadString('\n')
		if err != nil {
			return err
		}
		if strings.Contains(line, text) {
			return nil
		}
	}
}
