package ui

import (
	"testing"
	"time"
)

func TestMillisPicksItsUnit(t *testing.T) {
	for ms, want := range map[float64]string{0: "0 ms", 0.44: "0.4 ms", 87.6: "88 ms", 999.7: "1 s", 1234: "1.23 s"} {
		t.Run(want, func(t *testing.T) {
			if got := Millis(ms); got != want {
				t.Errorf("Millis(%v) = %s, want %s", ms, got, want)
			}
		})
	}
}

func TestChartLeavesAGapWhereNothingWasMeasured(t *testing.T) {
	from := time.Unix(0, 0)
	chart := Chart{From: from, To: from.Add(10 * time.Minute), Step: time.Minute, Series: []string{"p50"}}
	for _, minute := range []time.Duration{0, 1, 9} {
		chart.Points = append(chart.Points, Point{At: from.Add(minute * time.Minute), Values: []float64{200}})
	}
	if got := chart.paths(0); got.line != "M0.0 0 100.0 0 " || got.dots != "M900.0 0 h.01" {
		t.Errorf("got %+v, want the first two points joined and the last alone", got)
	}
}

func TestEveryLineOfTheSidebarHasAnIcon(t *testing.T) {
	for _, item := range navigation {
		if icons[item.Icon] == "" {
			t.Errorf("%s names the unknown icon %q", item.Label, item.Icon)
		}
	}
}
