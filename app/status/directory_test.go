package status_test

import (
	"testing"
	"time"

	"stillup/internal/domain/statuspage"
	"stillup/internal/testenv/rig"
)

func TestOnlyAPageThatNobodyVisitsLosesItsSnapshot(t *testing.T) {
	s := newSite(t)
	s.page(statuspage.Spec{})
	rig.Must(s.StatusPages.Create(t.Context(), s.Who, statuspage.Spec{Slug: "idle", Title: "Idle"}))
	s.get("/status/idle").is(200)
	visitFor := func(hours int) {
		for range hours / 10 {
			s.Advance(10 * time.Hour)
			s.get("/status/acme").is(200, "Acme")
		}
	}
	visitFor(30)
	rig.Must(s.Store.Pool.Exec(t.Context(), "ALTER TABLE status_pages RENAME TO away"))
	visitFor(50)
	if r := s.get("/status/idle"); r.StatusCode < 500 {
		t.Errorf("the idle page still has a snapshot: status %d", r.StatusCode)
	}
	rig.Must(s.Store.Pool.Exec(t.Context(), "ALTER TABLE away RENAME TO status_pages"))
	s.Advance(time.Minute)
	s.get("/status/idle").is(200, "Idle")
}
