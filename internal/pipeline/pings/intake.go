package pings

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
)

const (
	// Past this, pings that wait for a commit are refused. Each counts as its body and a little more.
	maxWaitingBytes = 32 << 20
	pingOverhead    = 512
	// Under load, commits are spaced so that each carries many pings.
	busyCommitEvery = 4 * time.Millisecond
	// A quiet process responds once the ping is evaluated too, unless that takes longer than this.
	evaluationTimeout = time.Second
)

// storedPing is a ping for one heartbeat, as it waits in PostgreSQL.
type storedPing struct {
	MonitorID uuid.UUID      `cbor:"1,keyasint"`
	Ping      heartbeat.Ping `cbor:"2,keyasint"`
}

// Intake stores the pings that reach one web process, and records when it was able to.
type Intake struct {
	store      *db.Store
	directory  *directory
	traffic    traffic
	commits    group[*storedPing]
	dispatcher dispatcher
	// interrupted is set when a valid ping was lost through a failure of ours.
	interrupted atomic.Bool

	shiftMu    sync.Mutex
	shift      db.ReportPingShiftParams
	reportedAt time.Time
}

// NewIntake returns the intake of this process.
func NewIntake(store *db.Store, processor *Processor) *Intake {
	in := &Intake{store: store, directory: newDirectory(store)}
	in.commits = group[*storedPing]{run: in.commit, limit: maxWaitingBytes, pause: in.commitPause}
	in.dispatcher = dispatcher{store: store, processor: processor, busy: in.traffic.busy}
	return in
}

// Route counts a ping towards the load, and finds its heartbeat. Under load the answer may come from a cache.
func (in *Intake) Route(handle Handle) (Target, error) {
	busy := in.traffic.count()
	return in.directory.find(handle, busy)
}

// Lookup finds a heartbeat in the database, past the cache.
func (in *Intake) Lookup(handle Handle) (Target, error) {
	return in.directory.find(handle, false)
}

// CheckRate counts a ping towards its heartbeat's rate limit, and refuses it past that.
func (in *Intake) CheckRate(target Target) error {
	if wait := in.traffic.overLimit(target); wait > 0 {
		return fault.TooMany(wait, "a heartbeat takes at most %d pings a minute", MaxPerMinute)
	}
	return nil
}

// Submit returns once the ping is committed. The ping must not share memory with a request buffer.
func (in *Intake) Submit(id uuid.UUID, ping heartbeat.Ping) error {
	ping.At = monitor.At(in.store.Now())
	ping.Body = ping.Body[:min(len(ping.Body), heartbeat.MaxBody)]
	if err := in.commits.do(&storedPing{MonitorID: id, Ping: ping}, pingOverhead+len(ping.Body)); err != nil {
		in.interrupted.Store(true)
		return err
	}
	evaluated := in.dispatcher.request()
	if in.traffic.busy() {
		return nil
	}
	select {
	case <-evaluated:
	case <-time.After(evaluationTimeout):
	}
	return nil
}

// NoteFailure records that a ping was lost, so that its heartbeat is not marked late for it.
// A refusal does not count, or a flood of unknown tokens could put off everyone's alerts.
func (in *Intake) NoteFailure(err error) {
	if fault.As(err) == nil {
		in.interrupted.Store(true)
	}
}

func (in *Intake) commitPause() time.Duration {
	if in.traffic.busy() {
		return busyCommitEvery
	}
	return 0
}

// commit skips nil, which Report queues to wait for the pings before it.
func (in *Intake) commit(ctx context.Context, queued []*storedPing) error {
	batch := make([]*storedPing, 0, len(queued))
	for _, ping := range queued {
		if ping != nil {
			batch = append(batch, ping)
		}
	}
	if len(batch) == 0 {
		return nil
	}
	packed, err := pack.Marshal(batch)
	if err != nil {
		in.interrupted.Store(true)
		return fmt.Errorf("encode pings: %w", err)
	}
	if err := in.store.AddPingBatch(ctx, batch[0].Ping.At.Time(), int32(len(batch)), packed); err != nil {
		in.interrupted.Store(true)
		return fmt.Errorf("store pings: %w", err)
	}
	return nil
}
