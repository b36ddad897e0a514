package demo

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/evaluator"
)

const (
	day  = 24 * time.Hour
	days = 90
)

var causes = []string{
	"Sample data: status 502 Bad Gateway",
	"Sample data: timed out after 10 s while waiting for a response",
	"Sample data: connection refused",
}

type outage struct{ from, to time.Time }

// generateHistory replays made-up outages through the real evaluator, so that incidents and uptime agree.
func (d *seeder) generateHistory(ctx context.Context, id uuid.UUID, target sample, random *rand.Rand) ([]outage, error) {
	observe := func(at time.Time, state monitor.State, cause string) error {
		d.clock = at
		return d.Store.InTx(ctx, func(tx *db.Tx) error {
			return d.Evaluator.Update(ctx, tx, []uuid.UUID{id}, func(subject *evaluator.Subject) {
				subject.Status.Observe(monitor.Observation{State: state, Since: monitor.At(at), Cause: cause})
				for len(subject.Status.Recent) < monitor.RecentRuns {
					subject.Status.Remember(monitor.Good)
				}
			})
		})
	}
	if err := observe(d.began.Add(time.Second), monitor.Up, ""); err != nil {
		return nil, err
	}
	outages := make([]outage, target.outages)
	for i := range outages {
		stretch := (days - 1) * day / time.Duration(target.outages)
		from := d.began.Add(stretch*time.Duration(i) + time.Hour + time.Duration(random.Int64N(int64(stretch-3*time.Hour))))
		outages[i] = outage{from: from, to: from.Add(time.Duration(3+random.IntN(35)) * time.Minute)}
		if err := observe(from, monitor.Down, causes[random.IntN(len(causes))]); err != nil {
			return nil, err
		}
		if err := observe(outages[i].to, monitor.Up, ""); err != nil {
			return nil, err
		}
	}
	return outages, nil
}

// generateResults is densest in the last day, which the charts show first.
func (d *seeder) generateResults(id uuid.UUID, target sample, outages []outage, random *rand.Rand) (rows []metrics.Result) {
	gapAfter := func(at time.Time) time.Duration { return min(max(d.now.Sub(at)/1000, 30*time.Second), 15*time.Minute) }
	for at := d.began; at.Before(d.now); at = at.Add(gapAfter(at)) {
		dailyLoad := 1 + 0.15*math.Sin(2*math.Pi*float64(at.Unix()%86400)/86400)
		latency := time.Duration(float64(target.typical) * dailyLoad * math.Exp(random.NormFloat64()*0.16))
		r := metrics.Result{
			WorkspaceID: d.who.WorkspaceID,
			MonitorID:   id,
			Location:    d.Config.Location,
			Run:         at.UnixMilli(),
			CheckedAt:   at,
			OK:          true,
			StatusCode:  200,
			Duration:    latency,
			DNS:         latency / 20,
			Connect:     latency / 10,
			TLS:         latency / 5,
			FirstByte:   latency * 3 / 5,
			Transfer:    latency / 20,
		}
		for _, o := range outages {
			if !at.Before(o.from) && at.Before(o.to) {
				r.OK = false
				r.StatusCode = 502
				r.Error = causes[0]
			}
		}
		rows = append(rows, r)
	}
	return rows
}
