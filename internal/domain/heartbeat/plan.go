package heartbeat

import (
	"time"

	"stillup/internal/domain/cron"
	"stillup/internal/domain/monitor"
)

const (
	// A ping this early, from a clock that runs ahead, counts for the coming run.
	maxSkew = 30 * time.Second
	// A client's retries are over by then.
	maxRetryWindow = 10 * time.Minute
	maxPollEvery   = 5 * time.Minute
)

// Plan is when a job is expected.
type Plan struct {
	// Schedule is nil for a job that runs every Period.
	Schedule             *cron.Schedule
	Period, Grace, Limit time.Duration
	FailThreshold        int
	Mode                 string
	// MinPoll is the least time between the regular reads of a pull heartbeat.
	MinPoll time.Duration
}

// Plans caches parsed schedules, which many heartbeats share.
type Plans map[[2]string]*cron.Schedule

// Of returns the plan for normalized settings.
func (known Plans) Of(spec *monitor.Spec) Plan {
	settings := spec.Heartbeat
	plan := Plan{
		Period:        spec.Interval(),
		Grace:         time.Duration(*settings.GraceSeconds) * time.Second,
		Limit:         time.Duration(settings.MaxDurationSeconds) * time.Second,
		FailThreshold: spec.FailThreshold,
		Mode:          settings.Mode,
		MinPoll:       time.Second,
	}
	if settings.Schedule != "" {
		key := [2]string{settings.Schedule, settings.Timezone}
		if known[key] == nil {
			known[key], _ = cron.Parse(settings.Schedule, settings.Timezone) // It was validated when it was saved.
		}
		plan.Schedule = known[key]
	}
	return plan
}

func (p *Plan) next(after monitor.Instant) monitor.Instant {
	if p.Schedule == nil {
		return after.Add(p.Period)
	}
	run, _ := p.Schedule.NextCertain(after.Time())
	return monitor.At(run)
}

// DueAfter is when the next ping is due after one at the given time, or zero if no run is left.
func (p *Plan) DueAfter(ping monitor.Instant) monitor.Instant {
	due := p.next(ping)
	if p.Schedule == nil || due == 0 || due.Sub(ping) > maxSkew {
		return due
	}
	if following := p.next(due); following == 0 || due.Sub(ping) <= following.Sub(due)/6 {
		return following
	}
	return due
}

// spacing is the time between runs around the given time.
func (p *Plan) spacing(at monitor.Instant) time.Duration {
	first := p.next(at)
	if second := p.next(first); first != 0 && second != 0 {
		return second.Sub(first)
	}
	return 24 * time.Hour
}

func (p *Plan) pollEvery(at monitor.Instant) time.Duration {
	return max(min(p.spacing(at)/4, maxPollEvery), p.MinPoll)
}

// zone is the time zone in which times are shown.
func (p *Plan) zone() *time.Location {
	if p.Schedule == nil {
		return time.UTC
	}
	return p.Schedule.Location()
}

func (p *Plan) stamp(at monitor.Instant) string {
	return at.Time().In(p.zone()).Format("2 Jan 15:04:05 MST")
}

// HoursOff is the whole number of hours by which the latest runs, newest first,
// all missed the schedule, which suggests a wrong time zone. Otherwise it is zero.
func (p *Plan) HoursOff(runs []monitor.Instant) int {
	const needed, slack, furthest = 3, 10 * time.Minute, 14
	if p.Schedule == nil || len(runs) < needed {
		return 0
	}
	matches := func(hours int) (n int) {
		var last monitor.Instant
		for _, run := range runs[:needed] {
			shifted := run.Add(-time.Duration(hours) * time.Hour)
			if due := p.next(shifted.Add(-slack)); due != 0 && due != last && due <= shifted.Add(maxSkew) {
				n++
				last = due
			}
		}
		return n
	}
	for hours := 1; hours <= furthest && matches(0) == 0; hours++ {
		for _, signed := range []int{hours, -hours} {
			if matches(signed) == needed {
				return signed
			}
		}
	}
	return 0
}
