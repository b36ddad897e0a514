package live

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// site serves one feed, whose events count how often it was rendered.
type site struct {
	*Hub
	url       string
	workspace uuid.UUID
	renders   atomic.Int64
}

func newSite(t testing.TB) *site {
	s := &site{Hub: NewHub(testenv.Store(t).Changes), workspace: db.NewID()}
	feed := Feed{
		Key: "test", Workspace: s.workspace,
		Delay: func(c db.Change) (time.Duration, bool) {
			delay, ok := map[db.Topic]time.Duration{db.TopicStates: 0, db.TopicResults: time.Hour}[c.Topic]
			return delay, ok
		},
		Render: func(context.Context) (Event, error) {
			return Event{Name: "state", Data: "render\r\n" + strconv.FormatInt(s.renders.Add(1), 10)}, nil
		},
	}
	router := fiber.New(fiber.Config{DisableStartupMessage: true})
	router.Get("/", func(c *fiber.Ctx) error { return s.Serve(c, feed) })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = router.Listener(listener) }()
	t.Cleanup(func() {
		s.Close()
		_ = router.Shutdown()
	})
	s.url = "http://" + listener.Addr().String()
	return s
}

type watcher struct {
	*bufio.Reader
	io.Closer
}

func (s *site) watch(t testing.TB) watcher {
	response, err := (&http.Client{Timeout: 30 * time.Second}).Get(s.url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { response.Body.Close() })
	return watcher{Reader: bufio.NewReader(response.Body), Closer: response.Body}
}

func (w watcher) expect(t testing.TB, render int) {
	t.Helper()
	var event string
	for !strings.Contains(event, "event: ") || !strings.HasSuffix(event, "\n\n") {
		line, err := w.ReadString('\n')
		if err != nil {
			t.Fatalf("after %q: %v", event, err)
		}
		event += line
	}
	if want := "event: state\ndata: render\ndata: " + strconv.Itoa(render) + "\n\n"; !strings.HasSuffix(event, want) {
		t.Fatalf("got %q, want %q", event, want)
	}
}

func TestStreamsStartWithTheCurrentStateAndShareEachRender(t *testing.T) {
	s := newSite(t)
	first := s.watch(t)
	first.expect(t, 1)
	second := s.watch(t)
	second.expect(t, 1)
	s.Publish(db.Change{Topic: db.TopicStates, Workspace: s.workspace})
	first.expect(t, 2)
	second.expect(t, 2)
}

func TestAnUrgentEventAlsoCoversTheChangesThatWereWaiting(t *testing.T) {
	s := newSite(t)
	w := s.watch(t)
	w.expect(t, 1)
	for range 100 {
		s.Publish(db.Change{Topic: db.TopicResults, Workspace: s.workspace})
	}
	s.Publish(db.Change{Topic: db.TopicResync})
	w.expect(t, 2)
	if s.pending() {
		t.Error("an event is still due")
	}
}

func (s *site) pending() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.feeds[s.workspace]["test"].dueAt.IsZero()
}

func TestAnotherWorkspacesChangeIsNotSent(t *testing.T) {
	s := newSite(t)
	s.watch(t).expect(t, 1)
	s.Publish(db.Change{Topic: db.TopicResults, Workspace: db.NewID()})
	if s.pending() {
		t.Error("an event is due")
	}
}

func TestAClientThatLeavesIsForgotten(t *testing.T) {
	s := newSite(t)
	w := s.watch(t)
	w.expect(t, 1)
	w.Close()
	for deadline := time.Now().Add(15 * time.Second); s.streams.Load() > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the stream is still open")
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.feeds) > 0 {
		t.Error("its feed is still there")
	}
}

func TestCloseEndsStreams(t *testing.T) {
	s := newSite(t)
	w := s.watch(t)
	w.expect(t, 1)
	s.Close()
	if _, err := io.ReadAll(w); err != nil {
		t.Errorf("the stream did not end cleanly: %v", err)
	}
}

// BenchmarkUpdateOf5000Streams times one change until every stream has read it.
// The clients run in the same process, so their work is included.
func BenchmarkUpdateOf5000Streams(b *testing.B) {
	s := newSite(b)
	watchers := make([]watcher, 5000)
	for i := range watchers {
		watchers[i] = s.watch(b)
		watchers[i].expect(b, 1)
	}
	render := 1
	for b.Loop() {
		render++
		s.Publish(db.Change{Topic: db.TopicStates, Workspace: s.workspace})
		for _, w := range watchers {
			w.expect(b, render)
		}
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapInuse+memory.StackInuse)/1024/float64(len(watchers)), "KB/stream")
}
