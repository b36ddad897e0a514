package metrics

import (
	"context"
	"math"
	"time"

	"github.com/google/uuid"
)

// logScale is the factor of the log_durations column in the migrations.
const logScale = 70

// Stats sums up some checks. Timings are of the successful ones only, and are
// zero when there is none. Quantiles are accurate to within 1%.
type Stats struct {
	// Count includes the failures and the degraded successes.
	Count, Failures, Degraded int

	P50, P95, P99 time.Duration
	// Mean is of the whole duration; the others are the means of its phases.
	Mean, DNS, Connect, TLS, FirstByte, Transfer time.Duration
}

// HasTimings reports whether any check succeeded.
func (s Stats) HasTimings() bool { return s.Count > s.Failures }

// Point is one bucket of a series, which starts at At.
type Point struct {
	At time.Time
	Stats
}

// Series sums up the monitors' checks in buckets, oldest first, and leaves out
// empty ones. Buckets are whole multiples of Step(from, to, step) since 1970
// UTC, so the first and last can reach outside the range.
func (s *Store) Series(
	ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time, step time.Duration,
) ([]Point, error) {
	series, err := s.series(ctx, workspace, monitors, from, to, step, ungrouped)
	return series[""], err
}

// SeriesByLocation is Series for each location separately.
func (s *Store) SeriesByLocation(
	ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time, step time.Duration,
) (map[string][]Point, error) {
	return s.series(ctx, workspace, monitors, from, to, step, byLocation)
}

// Summary sums up all checks of the monitors; from is included and to is not.
// Where raw rows have expired, the range is widened to whole hours.
func (s *Store) Summary(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time) (total Stats, err error) {
	q := statsQuery{workspace: workspace, monitors: monitors, spans: s.exactSpans(from, to), group: ungrouped}
	err = s.stats(ctx, q, func(_ string, p Point) { total = p.Stats })
	return total, err
}

// Recent is Series and Summary of one monitor up to the present, for little more than the cost of one of them.
func (s *Store) Recent(
	ctx context.Context, workspace, monitor uuid.UUID, from, now time.Time, step time.Duration,
) (points []Point, total Stats, err error) {
	q := statsQuery{workspace: workspace, monitors: []uuid.UUID{monitor}, step: s.Step(from, now, step), group: ungrouped}
	if from.Before(now) {
		series := bucketSpan(from, now, q.step)
		// The series' own rows give the total from the first whole one on. Finer tables fill in before that.
		q.totalFrom = ceil(s.exactStart(from), max(series.grain, time.Millisecond))
		q.spans = append([]span{series}, cover(s.exactStart(from), q.totalFrom, time.Hour)...)
	}
	err = s.stats(ctx, q, func(_ string, p Point) {
		if p.At.Unix() == totalBucket {
			total = p.Stats
		} else {
			points = append(points, p)
		}
	})
	return points, total, err
}

// SummaryByMonitor is Summary for each monitor that has checks in the range.
func (s *Store) SummaryByMonitor(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time) (map[uuid.UUID]Stats, error) {
	q := statsQuery{workspace: workspace, monitors: monitors, spans: s.exactSpans(from, to), group: byMonitor}
	summaries := map[uuid.UUID]Stats{}
	err := s.stats(ctx, q, func(id string, p Point) { summaries[uuid.MustParse(id)] = p.Stats })
	return summaries, err
}

func (s *Store) series(
	ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID, from, to time.Time, step time.Duration, group grouping,
) (map[string][]Point, error) {
	q := statsQuery{workspace: workspace, monitors: monitors, step: s.Step(from, to, step), group: group}
	if from.Before(to) {
		q.spans = []span{bucketSpan(from, to, q.step)}
	}
	series := map[string][]Point{}
	err := s.stats(ctx, q, func(name string, p Point) { series[name] = append(series[name], p) })
	return series, err
}

func scanPoint(row scanner) (group string, p Point, err error) {
	var bucket int64
	var count, failures, degraded uint64
	var sums [6]uint64
	var quantiles []float32
	err = row.Scan(&group, &bucket, &count, &failures, &degraded, &sums[0], &sums[1], &sums[2], &sums[3], &sums[4], &sums[5], &quantiles)
	if err != nil {
		return "", Point{}, err
	}
	p = Point{At: time.Unix(bucket, 0).UTC(), Stats: Stats{Count: int(count), Failures: int(failures), Degraded: int(degraded)}}
	if !p.HasTimings() {
		return group, p, nil
	}
	for i, mean := range [...]*time.Duration{&p.Mean, &p.DNS, &p.Connect, &p.TLS, &p.FirstByte, &p.Transfer} {
		*mean = fromTicks(float64(sums[i]) / float64(count-failures))
	}
	for i, quantile := range [...]*time.Duration{&p.P50, &p.P95, &p.P99} {
		*quantile = fromTicks(math.Expm1(float64(quantiles[i]) / logScale))
	}
	return group, p, nil
}

func fromTicks(ticks float64) time.Duration {
	return time.Duration(ticks * float64(tick)).Round(time.Microsecond)
}
