package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"
	"github.com/valyala/fasthttp"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
)

func init() {
	scenarios["pings"] = measurePings
	scenarios["sweep"] = measureSweep
	children["fiber"] = serveEmpty
}

// addHeartbeats returns the paths of their ping URLs.
func (r *run) addHeartbeats(s *stack, name string, count, period, grace int) ([]uuid.UUID, []string) {
	ids := r.addMonitors(s, count, func(n int) monitor.Spec {
		return monitor.Spec{
			Name:            fmt.Sprint(name, " ", n),
			Settings:        checkspec.Settings{Type: monitor.TypeHeartbeat},
			IntervalSeconds: period,
			Heartbeat:       &monitor.Heartbeat{GraceSeconds: &grace},
		}
	})
	urls, err := s.services.Heartbeats.PingURLs(context.Background(), s.owner, ids)
	r.check(err)
	paths := make([]string, count)
	for n, id := range ids {
		paths[n] = strings.TrimPrefix(urls[id], s.URL)
	}
	return ids, paths
}

func measurePings(r *run) {
	const heartbeats, perSecond = 10_000, 10_000
	s := r.startStack()
	ids, paths := r.addHeartbeats(s, "job", heartbeats, 3600, 60)
	// The first ping of each changes its state, which a steady one does not.
	warm, _ := r.offer(s.URL, paths, heartbeats, perSecond/4)
	r.awaitEvaluated(s)

	count := int(lasting(30*time.Second).Seconds()) * perSecond
	before := r.usage(s.Instance, s.app)
	responses, took := r.offer(s.URL, paths, count, perSecond)
	lag := r.awaitEvaluated(s)
	rate := float64(len(responses)) / took.Seconds()
	target("committed pings a second, over 10,000 heartbeats", fmt.Sprintf("%.0f", rate), "10,000 offered", len(responses) == count && rate >= 0.99*perSecond)
	targetUnder("p99 latency", percentile(responses, 99), 50*time.Millisecond)
	figure("p50 latency", "%s", percentile(responses, 50).Round(100*time.Microsecond))
	figure("CPU per ping", "%s", r.usage(s.Instance, s.app).since(before).per(count))
	figure("the last ping was evaluated after", "%s", lag.Round(time.Millisecond))
	var counted int
	r.check(s.services.Store.Pool.QueryRow(context.Background(),
		"SELECT sum((SELECT max(number) FROM pings WHERE monitor_id = id)) FROM unnest($1::uuid[]) id", ids).Scan(&counted))
	target("acknowledged pings that were not counted", fmt.Sprint(len(warm)+len(responses)-counted), "none", counted == len(warm)+len(responses))

	s.app.Stop()
	addr := instance.FreeAddr()
	empty := r.child("fiber", addr)
	idle := cpuOf(empty.PID())
	responses, _ = r.offer("http://"+addr, paths, count/3, perSecond)
	figure("an empty Fiber handler at the same rate", "p99 %s, CPU %d µs a request",
		percentile(responses, 99).Round(100*time.Microsecond), (cpuOf(empty.PID())-idle).Microseconds()/int64(count/3))
}

func measureSweep(r *run) {
	const waiting, silent, period = 100_000, 100, 3
	s := r.startStack()
	hooks := inbox.StartHooks(r)
	_, paths := r.addHeartbeats(s, "waiting", waiting-silent, 86_400, 3600)
	r.offer(s.URL, paths, len(paths), 4000)
	r.awaitEvaluated(s)
	s.Webhook(hooks.URL)
	_, paths = r.addHeartbeats(s, "silent", silent, period, 0)
	// Spread over several runs of the job that checks deadlines.
	r.offer(s.URL, paths, silent, 23)
	instance.Eventually(r, "every alert", func() bool { return len(hooks.All()) >= silent })
	var delays []time.Duration
	for _, hook := range hooks.All() {
		delays = append(delays, hook.At.Sub(hook.Data.Incident.StartedAt))
	}
	targetUnder("worst from deadline to webhook, among 100,000", percentile(delays, 100), 2*time.Second)
	figure("p50", "%s", percentile(delays, 50).Round(time.Millisecond))
	target("alerts for heartbeats that were on time", fmt.Sprint(len(hooks.All())-silent), "none", len(hooks.All()) == silent)
}

func (r *run) awaitEvaluated(s *stack) time.Duration {
	began := time.Now()
	instance.Eventually(r, "every ping to be evaluated", func() bool {
		work, err := s.services.Store.HeartbeatWork(context.Background(), began)
		return err == nil && !work.Unapplied
	})
	return time.Since(began)
}

// offer sends requests at a fixed rate, and times each 200 from when it was due,
// so that a slow server cannot hide by holding back the next request.
func (r *run) offer(origin string, paths []string, count, perSecond int) (responses []time.Duration, took time.Duration) {
	const connections = 500
	due := make(chan int, count)
	conns := make([]net.Conn, connections)
	for i := range conns {
		var err error
		conns[i], err = net.Dial("tcp", strings.TrimPrefix(origin, "http://"))
		r.check(err)
	}
	began := time.Now()
	dueAt := func(n int) time.Time { return began.Add(time.Duration(n) * time.Second / time.Duration(perSecond)) }
	var mu sync.Mutex
	var senders sync.WaitGroup
	for _, conn := range conns {
		senders.Go(func() {
			defer conn.Close()
			reader := bufio.NewReader(conn)
			var response fasthttp.Response
			for n := range due {
				_, err := conn.Write([]byte("GET " + paths[n%len(paths)] + " HTTP/1.1\r\nHost: bench\r\nUser-Agent: curl/8.5.0\r\n\r\n"))
				if err == nil && response.Read(reader) == nil && response.StatusCode() == http.StatusOK {
					mu.Lock()
					responses = append(responses, time.Since(dueAt(n)))
					mu.Unlock()
				}
			}
		})
	}
	for n := range count {
		if wait := time.Until(dueAt(n)); wait > 0 {
			time.Sleep(max(wait, time.Millisecond))
		}
		due <- n
	}
	close(due)
	senders.Wait()
	if len(responses) == 0 {
		r.Fatalf("no request to %s succeeded", origin)
	}
	return responses, time.Since(began)
}

func serveEmpty(args []string) error {
	listener, err := net.Listen("tcp", args[0])
	if err != nil {
		return err
	}
	server := fiber.New(fiber.Config{DisableStartupMessage: true})
	server.All("/ping/*", func(c *fiber.Ctx) error { return c.SendString("OK") })
	fmt.Println("ready")
	return server.Listener(listener)
}
