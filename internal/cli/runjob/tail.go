package runjob

import (
	"sync"
	"unicode/utf8"

	"stillup/internal/domain/heartbeat"
)

const cutNotice = "[earlier output was cut]\n"

// tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	kept []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.kept = append(t.kept, p...)
	if len(t.kept) > 4*heartbeat.MaxBody {
		t.kept = append(t.kept[:0], t.kept[len(t.kept)-2*heartbeat.MaxBody:]...)
	}
	return len(p), nil
}

// last is at most limit bytes, and says so if there were more.
func (t *tail) last(limit int) []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.kept) <= limit {
		return t.kept
	}
	end := t.kept[len(t.kept)-max(limit-len(cutNotice), 0):]
	for i := 1; i < utf8.UTFMax && len(end) > 0 && !utf8.RuneStart(end[0]); i++ {
		end = end[1:]
	}
	return append([]byte(cutNotice), end...)
}
