package heartbeats

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
)

const (
	// Past this, pings that wait for a commit are refused. Each weighs its body and a little more.
	maxWaitingBytes = 32 << 20
	pingOverhead    = 512
	// Under load, commits and their application are spaced so that each carries many pings.
	busyCommitEvery = 4 * time.Millisecond
	busyApplyEvery  = 200 * time.Millisecond
	// A quiet process answers once the ping is applied too, unless that takes longer than this.
	applyPatience = time.Second
)

// arrival is a ping for one heartbeat.
type arrival struct {
	MonitorID uuid.UUID      `cbor:"1,keyasint"`
	Ping      heartbeat.Ping `cbor:"2,keyasint"`
}

// intake commits the pings of this process and keeps the record of when it could.
type intake struct {
	*Service
	traffic traffic
	commits group[*arrival]
	applier applier
	// interrupted is set when a ping was refused through no fault of its own.
	interrupted atomic.Bool

	shiftMu    sync.Mutex
	shift      db.ReportPingShiftParams
	reportedAt time.Time
}

func newIntake(s *Service) *intake {
	in := &intake{Service: s}
	in.commits = group[*arrival]{run: in.commit, limit: maxWaitingBytes, pause: in.whenBusy(busyCommitEvery)}
	in.applier = applier{apply: s.applyBatches, pause: in.whenBusy(busyApplyEvery)}
	return in
}

func (in *intake) whenBusy(pause time.Duration) func() time.Duration {
	return func() time.Duration {
		if in.traffic.busy() {
			return pause
		}
		return 0
	}
}

func (in *intake) submit(a *arrival, busy bool) error {
	if err := in.commits.do(a, pingOverhead+len(a.Ping.Body)); err != nil {
		in.interrupted.Store(true)
		return err
	}
	if applied := in.applier.request(); !busy {
		select {
		case <-applied:
		case <-time.After(applyPatience):
		}
	}
	return nil
}

// lost notes an error that is not a refusal. A flood of unknown tokens is a
// refusal, so that strangers cannot put off everyone's alerts.
func (in *intake) lost(err error) error {
	if fault.As(err) == nil {
		in.interrupted.Store(true)
	}
	return err
}

// commit skips nil, with which Report waits for the pings before it.
func (in *intake) commit(ctx context.Context, queued []*arrival) error {
	arrivals := make([]*arrival, 0, len(queued))
	for _, a := range queued {
		if a != nil {
			arrivals = append(arrivals, a)
		}
	}
	if len(arrivals) == 0 {
		return nil
	}
	packed, err := pack.Marshal(arrivals)
	if err == nil {
		err = in.store.AddPingBatch(ctx, arrivals[0].Ping.At.Time(), int32(len(arrivals)), packed)
	}
	if err != nil {
		in.interrupted.Store(true)
	}
	return err
}

// Report vouches that this process has committed every ping that reached it until
// now. After any interruption it begins a new shift, which leaves a gap.
func (s *Service) Report(ctx context.Context) error {
	_, err := s.intake.report(ctx, false)
	return err
}

// report returns the time to the next one.
func (in *intake) report(ctx context.Context, stopping bool) (time.Duration, error) {
	in.shiftMu.Lock()
	defer in.shiftMu.Unlock()
	// The wall clock, since the monotonic one stands still while a machine sleeps.
	now := in.store.Now()
	wall := time.Now().Round(0)
	_ = in.commits.do(nil, 0) // a failure is noted as an interruption
	if in.interrupted.Swap(false) || wall.Sub(in.reportedAt) >= heartbeat.GoneAfter {
		in.shift = db.ReportPingShiftParams{ID: db.NewID(), Since: now}
	}
	in.shift.Until = now
	in.shift.Stopped = stopping
	in.shift.Soon = now.Add(heartbeat.ReportRarely)
	ctx, cancel := context.WithTimeout(ctx, heartbeat.GoneAfter)
	defer cancel()
	awaited, err := in.store.ReportPingShift(ctx, in.shift)
	in.reportedAt = wall
	if err != nil {
		in.reportedAt = time.Time{}
	}
	if awaited || err != nil {
		return heartbeat.ReportEvery, err
	}
	return heartbeat.ReportRarely, nil
}

// Receive keeps reporting for as long as this process serves pings, which is until ctx ends.
func (s *Service) Receive(ctx context.Context) {
	for stopping, failing := false, false; ; {
		wait, err := s.intake.report(context.WithoutCancel(ctx), stopping)
		if err != nil && !failing {
			slog.Warn("pings cannot be stored; heartbeats will not be blamed for this time", "error", err)
		}
		failing = err != nil
		if stopping {
			return
		}
		select {
		case <-ctx.Done():
			stopping = true
		case <-time.After(wait):
		}
	}
}
