package web

import (
	"context"
	"testing"

	"stillup/internal/service/health"
	"stillup/views/ui"
)

func TestAPartThatHangsHoldsUpNoPage(t *testing.T) {
	l := &lookout{report: func(context.Context) health.Report {
		<-t.Context().Done()
		return health.Report{}
	}}
	for range 3 {
		if got := l.trouble(); got != (ui.Trouble{}) {
			t.Fatalf("got %+v before anything is known", got)
		}
	}
	l.learn(health.Parts{Postgres: health.OK, ClickHouse: health.OK, Scheduler: health.Overloaded})
	if got := l.trouble(); got != (ui.Trouble{Overloaded: true}) {
		t.Errorf("got %+v, want only an overload", got)
	}
}
