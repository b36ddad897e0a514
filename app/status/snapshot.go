package status

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"strconv"
	"sync"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	views "stillup/views/status"
)

const (
	latestIncidents = 50
	timingsMaxAge   = 5 * time.Minute
)

// facts are all that a page's front, feeds, badges and JSON are made from.
type facts struct {
	page     statuspages.Page
	board    *statuspage.Board
	latest   []statuspage.Incident
	logo     []byte
	timings  map[uuid.UUID]statuspages.Timing
	monitors map[uuid.UUID]bool
	pass     string
	version  string
}

// snapshot is a page at one moment, with the documents made from it so far.
type snapshot struct {
	facts
	// staleAt is set on a copy that could not be brought up to date then.
	staleAt   time.Time
	documents documents
}

func (s *Server) loadSnapshot(ctx context.Context, e *entry) (_ *snapshot, err error) {
	f := facts{monitors: map[uuid.UUID]bool{}}
	visitor := statuspages.Visitor(e.workspace)
	f.page, err = s.StatusPages.Get(ctx, visitor, e.id)
	if err != nil {
		return nil, err
	}
	f.board, err = s.StatusPages.Board(ctx, &f.page)
	if err != nil {
		return nil, err
	}
	latest, err := s.StatusPages.ListIncidents(ctx, visitor, e.id, db.Paging{Limit: latestIncidents})
	if err != nil {
		return nil, err
	}
	f.logo, err = s.StatusPages.Logo(ctx, &f.page)
	if err != nil {
		return nil, err
	}
	for _, id := range f.page.MonitorIDs() {
		f.monitors[id] = true
	}
	if f.page.ResponseTimes {
		f.timings = s.timingsOf(e, f.page)
	}
	f.latest = latest.Items
	f.pass = s.StatusPages.Pass(&f.page)
	f.version = versionOf(&f)
	return &snapshot{facts: f}, nil
}

func (last *snapshot) outdated(now time.Time) *snapshot {
	return &snapshot{facts: last.facts, staleAt: now}
}

// versionOf is the same in every process, and changes when visitors should look again.
func versionOf(f *facts) string {
	sum := sha256.New()
	_, _ = fmt.Fprint(sum, f.page.UpdatedAt.UnixMicro(), len(f.timings))
	for i := range f.board.Rows {
		_, _ = sum.Write([]byte(f.board.Rows[i].Now))
	}
	for _, i := range f.board.Incidents {
		_, _ = fmt.Fprint(sum, i.UpdatedAt.UnixMicro(), len(i.Updates))
	}
	for _, m := range f.board.Maintenance {
		_, _ = fmt.Fprint(sum, m, m.Phase(f.board.Now))
	}
	return hex.EncodeToString(sum.Sum(nil)[:8])
}

func (n *snapshot) site(base string) views.Site {
	site := views.Site{Page: &n.page, Base: base, Now: n.board.Now}
	if !n.staleAt.IsZero() {
		site.AsOf = n.board.Now
		site.Now = n.staleAt
	}
	if n.page.HasLogo {
		site.LogoURL = base + "/logo?v=" + strconv.FormatInt(n.page.UpdatedAt.UnixMilli(), 36)
	}
	return site
}

func (n *snapshot) overview(base string) views.Overview {
	return views.Overview{Site: n.site(base), Board: n.board, Timings: n.timings, Version: n.version}
}

// timings are read beside the page, so that it never waits for ClickHouse.
type timings struct {
	mu      sync.Mutex
	known   map[uuid.UUID]statuspages.Timing
	askedAt time.Time
	edition time.Time
}

func (s *Server) timingsOf(e *entry, page statuspages.Page) map[uuid.UUID]statuspages.Timing {
	t := &e.timings
	t.mu.Lock()
	defer t.mu.Unlock()
	wait := timingsMaxAge
	if len(t.known) == 0 {
		wait = maxAge
	}
	if s.now().Sub(t.askedAt) >= wait || !t.edition.Equal(page.UpdatedAt) {
		t.askedAt = s.now()
		t.edition = page.UpdatedAt
		go s.readTimings(e, page)
	}
	return t.known
}

func (s *Server) readTimings(e *entry, page statuspages.Page) {
	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	found, err := s.StatusPages.Timings(ctx, &page)
	if err != nil {
		slog.Debug("a status page goes without response times", "error", err)
	}
	e.timings.mu.Lock()
	changed := len(found)+len(e.timings.known) > 0
	e.timings.known = found
	e.timings.mu.Unlock()
	if changed {
		s.dropCopy(e)
	}
}
