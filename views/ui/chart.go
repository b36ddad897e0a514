package ui

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Bar is one check or one day in a strip of Bars.
type Bar struct {
	Tone  Tone
	Title string
}

// Part is one share of a Split.
type Part struct {
	Label string
	Value float64
}

// Chart is one or more lines over time.
type Chart struct {
	Label    string // says what it shows, for screen readers
	From, To time.Time
	Step     time.Duration // points much further apart than this are not joined
	Series   []string
	Points   []Point
	Format   func(float64) string
}

// Missing is the value of a series that was not measured at a point.
const Missing = -1.0

// Point has one value for each series.
type Point struct {
	At     time.Time
	Values []float64
}

const (
	gridLines = 4
	timeTicks = 6
)

func percentOf(share float64) string { return strconv.FormatFloat(share*100, 'f', 2, 64) + "%" }

func seriesClass(i int) string { return "series-" + strconv.Itoa(i%5) }

// top is a round value at or above every point, which the grid divides evenly.
func (c Chart) top() float64 {
	highest := 0.4
	for _, p := range c.Points {
		for _, v := range p.Values {
			highest = max(highest, v)
		}
	}
	magnitude := math.Pow(10, math.Floor(math.Log10(highest/gridLines)))
	for _, step := range []float64{1, 1.5, 2, 3, 4, 5, 6, 8} {
		if top := step * magnitude * gridLines; top >= highest {
			return top
		}
	}
	return 10 * magnitude * gridLines
}

func (c Chart) share(t time.Time) float64 {
	return min(max(float64(t.Sub(c.From))/float64(c.To.Sub(c.From)), 0), 1)
}

// runs splits the points wherever nothing was measured.
func (c Chart) runs() [][]Point {
	var runs [][]Point
	start := 0
	for i := range c.Points {
		if i+1 == len(c.Points) || c.Points[i+1].At.Sub(c.Points[i].At) > c.Step*5/2 {
			runs = append(runs, c.Points[start:i+1])
			start = i + 1
		}
	}
	return runs
}

type paths struct{ line, area, dots string }

// paths draws one series in a box of 1000 by 1000.
func (c Chart) paths(series int) paths {
	var line, area, dots strings.Builder
	top := c.top()
	c.Points = slices.DeleteFunc(slices.Clone(c.Points), func(p Point) bool { return p.Values[series] == Missing })
	for _, run := range c.runs() {
		var points strings.Builder
		for _, p := range run {
			fmt.Fprintf(&points, "%.1f %.0f ", c.share(p.At)*1000, 1000-p.Values[series]/top*1000)
		}
		if len(run) == 1 {
			fmt.Fprintf(&dots, "M%sh.01", &points)
			continue
		}
		fmt.Fprintf(&line, "M%s", &points)
		fmt.Fprintf(&area, "M%sV1000H%.1fZ", &points, c.share(run[0].At)*1000)
	}
	return paths{line: line.String(), area: area.String(), dots: dots.String()}
}

func (c Chart) tick(i int, zone *time.Location) string {
	span := c.To.Sub(c.From)
	at := c.From.Add(span / timeTicks * time.Duration(i)).In(zone)
	switch {
	case span <= 10*time.Minute:
		return at.Format("15:04:05")
	case span <= 48*time.Hour:
		return at.Format("15:04")
	case span < 6*24*time.Hour:
		return at.Format("Mon 15:04")
	default:
		return at.Format("Jan 2")
	}
}

func tickAnchor(i int) string {
	switch i {
	case 0:
		return "start"
	case timeTicks:
		return "end"
	default:
		return "middle"
	}
}

func (c Chart) describe(p Point, zone *time.Location) string {
	text := p.At.In(zone).Format("Jan 2, 15:04 MST")
	for i, name := range c.Series {
		if p.Values[i] != Missing {
			text += "\n" + name + ": " + c.Format(p.Values[i])
		}
	}
	return text
}

// offsets returns where each part starts as a share of the whole, then where the last ends.
func offsets(parts []Part) []float64 {
	at := make([]float64, len(parts)+1)
	for i, part := range parts {
		at[i+1] = at[i] + part.Value
	}
	if total := at[len(parts)]; total > 0 {
		for i := range at {
			at[i] /= total
		}
	}
	return at
}
