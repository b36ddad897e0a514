package web

import (
	"context"
	"testing"

	"stillup/internal/service/health"
	"stillup/views/ui"
)

func TestAHangingHealthCheckDoesNotBlockPages(t *testing.T) {
	cache := &healthCache{report: func(context.Context) health.Report {
		<-t.Context().Done()
		return health.Report{}
	}}
	for range 3 {
		if got := cache.trouble(); got != (ui.Trouble{}) {
			t.Fatalf("got %+v before anything is known", got)
		}
	}
	cache.store(health.Parts{Postgres: health.OK, ClickHouse: health.OK, Scheduler: health.Overloaded})
	if got := cache.trouble(); got != (ui.Trouble{Overloaded: true}) {
		t.Errorf("got %+v, want only an overload", got)
	}
}
