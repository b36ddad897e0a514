package statuspage

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"stillup/internal/domain/monitor"
)

func TestUptimeIsWeightedByTime(t *testing.T) {
	now := time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)
	ago := func(d time.Duration, state monitor.State) monitor.Change {
		return monitor.Change{At: now.Add(-d), State: state}
	}
	const day = 24 * time.Hour
	for want, history := range map[string]monitor.History{
		"95.83%": {ago(day, monitor.Up), ago(2*time.Hour, monitor.Down), ago(time.Hour, monitor.Up)},
		"99.99%": {ago(100*day, monitor.Up), ago(day+time.Second, monitor.Down), ago(day, monitor.Up)},
		"50.00%": {
			ago(6*time.Hour, monitor.Up),
			ago(5*time.Hour, monitor.Unknown),
			ago(3*time.Hour, monitor.Maintenance),
			ago(time.Hour, monitor.Down),
		},
		"No data": nil,
	} {
		t.Run(want, func(t *testing.T) {
			b := Board{Bounds: monitor.DayStarts(now, Days), Now: now, Rows: []Row{{Component: Component{MonitorID: uuid.Max}, History: history}}}
			b.Draw()
			if b.Rows[0].Uptime.String() != want {
				t.Errorf("got %s, want %s", b.Rows[0].Uptime, want)
			}
		})
	}
}

func TestOnlyAChosenNameIsPublished(t *testing.T) {
	for _, tc := range []struct{ name, target, want string }{
		{name: "Public API", target: "https://api.internal/health", want: "Public API"},
		{name: "API", target: "https://api/health", want: "API"},
		{name: "api.internal/health", target: "https://api.internal/health?key=1"},
		{name: "db1:5432", target: "db1:5432"},
		{name: "intranet", target: "http://intranet/"},
		{name: "intranet/health", target: "http://intranet/health"},
		{name: "old.example.com", target: "https://new.example.com"},
		{name: "Copy of 10.0.0.7", target: "10.0.0.7"},
		{name: "http"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if got := ChosenName(tc.name, "http", tc.target); got != tc.want {
				t.Errorf("%q for %s: got %q", tc.name, tc.target, got)
			}
		})
	}
}

func TestEveryAccentCanBeRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		light, dark := Shades(fmt.Sprintf("#%06x", rapid.IntRange(0, 1<<24-1).Draw(t, "accent")))
		if Contrast(light, "#f8f9fb") < 4.5 || Contrast(dark, "#15171d") < 4.5 {
			t.Fatalf("got %s and %s", light, dark)
		}
	})
}

func TestMarkdownIsSanitised(t *testing.T) {
	source := "# Cause\n[a](javascript:alert(1)) ![b](https://example.test/b.png) <img src=x onerror=y>\n\n- see [docs](https://example.test/?a=1&b=2)"
	for _, unsafe := range []string{"<h1", "javascript", "<img", "onerror"} {
		if strings.Contains(HTML(source), unsafe) {
			t.Errorf("%s is in %s", unsafe, HTML(source))
		}
	}
	got := Paragraphs(source)
	want := []string{"Cause", "a", "• see docs (https://example.test/?a=1&b=2)"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestComponentsKeepTheirIDsThroughTheShortForm(t *testing.T) {
	a := uuid.New()
	b := uuid.New()
	c := uuid.New()
	before := Spec{Components: []Component{{ID: uuid.New(), MonitorID: a}, {ID: uuid.New(), MonitorID: b}, {ID: uuid.New(), Name: "Phones"}}}
	spec := Spec{Components: []Component{{MonitorID: a}, {MonitorID: b}, {Name: "Phones"}}, Monitors: []uuid.UUID{b, c}}
	spec.ExpandMonitors(&before)
	spec.KeepComponentIDs(&before, func() uuid.UUID { return uuid.Max })
	if want := append(before.Components[1:], Component{ID: uuid.Max, MonitorID: c}); !slices.Equal(spec.Components, want) {
		t.Errorf("got %v, want %v", spec.Components, want)
	}
}
