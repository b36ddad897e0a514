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

// pageData is everything that a page's HTML, feeds, badges and JSON are built from.
type pageData struct {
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
	pageData
	// staleAt is set to the time of the last failed reload, if the snapshot is out of date.
	staleAt   time.Time
	documents documents
}

func (s *Server) loadSnapshot(ctx context.Context, e *entry) (_ *snapshot, err error) {
	data := pageData{monitors: map[uuid.UUID]bool{}}
	visitor := statuspages.Visitor(e.workspace)
	data.page, err = s.StatusPages.Get(ctx, visitor, e.id)
	if err != nil {
		return nil, err
	}
	data.board, err = s.StatusPages.Board(ctx, &data.page)
	if err != nil {
		return nil, err
	}
	latest, err := s.StatusPages.ListIncidents(ctx, visitor, e.id, db.Paging{Limit: latestIncidents})
	if err != nil {
		return nil, err
	}
	data.logo, err = s.StatusPages.Logo(ctx, &data.page)
	if err != nil {
		return nil, err
	}
	for _, id := range data.page.MonitorIDs() {
		data.monitors[id] = true
	}
	if data.page.ResponseTimes {
		data.timings = s.timingsOf(e, data.page)
	}
	data.latest = latest.Items
	data.pass = s.StatusPages.Pass(&data.page)
	data.version = versionOf(&data)
	return &snapshot{pageData: data}, nil
}

func (last *snapshot) stale(now time.Time) *snapshot {
	return &snapshot{pageData: last.pageData, staleAt: now}
}

// versionOf is the same in every process, and changes when visitors should reload.
func versionOf(data *pageData) string {
	sum := sha256.New()
	_, _ = fmt.Fprint(sum, data.page.UpdatedAt.UnixMicro(), len(data.timings))
	for i := range data.board.Rows {
		_, _ = sum.Write([]byte(data.board.Rows[i].Now))
	}
	for _, i := range data.board.Incidents {
		_, _ = fmt.Fprint(sum, i.UpdatedAt.UnixMicro(), len(i.Updates))
	}
	for _, m := range data.board.Maintenance {
		_, _ = fmt.Fprint(sum, m, m.Phase(data.board.Now))
	}
	return hex.EncodeToString(sum.Sum(nil)[:8])
}

func (snap *snapshot) site(base string) views.Site {
	site := views.Site{Page: &snap.page, Base: base, Now: snap.board.Now}
	if !snap.staleAt.IsZero() {
		site.AsOf = snap.board.Now
		site.Now = snap.staleAt
	}
	if snap.page.HasLogo {
		site.LogoURL = base + "/logo?v=" + strconv.FormatInt(snap.page.UpdatedAt.UnixMilli(), 36)
	}
	return site
}

func (snap *snapshot) overview(base string) views.Overview {
	return views.Overview{Site: snap.site(base), Board: snap.board, Timings: snap.timings, Version: snap.version}
}

// timings are read in the background, so that it never waits for ClickHouse.
type timings struct {
	mu            sync.Mutex
	known         map[uuid.UUID]statuspages.Timing
	askedAt       time.Time
	pageUpdatedAt time.Time
}

func (s *Server) timingsOf(e *entry, page statuspages.Page) map[uuid.UUID]statuspages.Timing {
	t := &e.timings
	t.mu.Lock()
	defer t.mu.Unlock()
	wait := timingsMaxAge
	if len(t.known) == 0 {
		wait = maxAge
	}
	if s.now().Sub(t.askedAt) >= wait || !t.pageUpdatedAt.Equal(page.UpdatedAt) {
		t.askedAt = s.now()
		t.pageUpdatedAt = page.UpdatedAt
		go s.readTimings(e, page)
	}
	return t.known
}

func (s *Server) readTimings(e *entry, page statuspages.Page) {
	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	found, err := s.StatusPages.Timings(ctx, &page)
	if err != nil {
		slog.Debug("failed to read a status page's response times", "status_page_id", page.ID, "workspace_id", page.WorkspaceID, "error", err)
	}
	e.timings.mu.Lock()
	changed := len(found)+len(e.timings.known) > 0
	e.timings.known = found
	e.timings.mu.Unlock()
	if changed {
		s.invalidate(e)
	}
}
