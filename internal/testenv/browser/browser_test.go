package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
)

// errorRecorder collects the errors that would have failed a test.
type errorRecorder struct {
	testing.TB
	mu   sync.Mutex
	text string
}

func (c *errorRecorder) Errorf(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text += fmt.Sprintf(format, args...) + "\n"
}

func TestAFaultyPageFailsTheTest(t *testing.T) {
	t.Setenv("SCREENSHOTS", "")
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'")
		fmt.Fprint(w, `<!DOCTYPE html><title>Faulty</title><input style="color: red"><button tabindex="0" inert>Stuck</button><svg width="2000"></svg><font color="#eeeeee">Faint</font>`)
	}))
	defer site.Close()
	var recorded errorRecorder
	t.Run("visit", func(t *testing.T) {
		recorded.TB = t
		b := New(&recorded, site.URL)
		b.Open("/")
		b.Inspect("faulty")
	})
	for _, want := range []string{"Content Security Policy", "label at <input", "color-contrast", "keyboard cannot reach", "wider than the window"} {
		if !strings.Contains(recorded.text, want) {
			t.Errorf("no error about %q among:\n%s", want, recorded.text)
		}
	}
}
