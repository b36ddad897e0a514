// Package recorder carries results and delivery attempts to ClickHouse. They
// wait in PostgreSQL, committed with what they caused, and arrive exactly once.
package recorder

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/singleflight"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
)

const (
	// MaxWaiting is how many rows wait for ClickHouse before the oldest are dropped: about 1 GB.
	MaxWaiting    = 10_000_000
	rowsPerInsert = 20_000

	kindResults    = "results"
	kindDeliveries = "deliveries"
)

// AddResults keeps results for ClickHouse.
func AddResults(ctx context.Context, tx *db.Tx, results []monitor.Result) error {
	return add(ctx, tx, kindResults, results)
}

// AddDeliveries keeps delivery attempts for ClickHouse.
func AddDeliveries(ctx context.Context, tx *db.Tx, attempts []metrics.Delivery) error {
	return add(ctx, tx, kindDeliveries, attempts)
}

func add[T any](ctx context.Context, tx *db.Tx, kind string, rows []T) error {
	if len(rows) == 0 {
		return nil
	}
	packed, err := pack.Marshal(rows)
	if err != nil {
		return fmt.Errorf("encode %s for ClickHouse: %w", kind, err)
	}
	batch := db.AddUnrecordedParams{Kind: kind, RowCount: int32(len(rows)), AddedAt: tx.Now, Packed: packed}
	if err := tx.AddUnrecorded(ctx, batch); err != nil {
		return fmt.Errorf("queue %s for ClickHouse: %w", kind, err)
	}
	return nil
}

// unpack returns no rows for an unreadable batch, which would otherwise block every batch behind it.
func unpack[T any](packed []byte) []T {
	var rows []T
	if err := pack.Unmarshal(packed, &rows); err != nil {
		slog.Error("failed to read a batch that waits for ClickHouse; dropping it", "bytes", len(packed), "error", err)
		return nil
	}
	return rows
}

// Recorder moves the waiting rows.
type Recorder struct {
	store   *db.Store
	metrics *metrics.Store

	flushing  singleflight.Group
	flushedAt time.Time // guarded by flushing
}

// New returns a recorder between the two databases.
func New(store *db.Store, metrics *metrics.Store) *Recorder {
	return &Recorder{store: store, metrics: metrics}
}

// Migrate prepares ClickHouse. Record calls it too, for a server that was unavailable at start-up.
func (r *Recorder) Migrate(ctx context.Context) error {
	if r.metrics.Migrated() {
		return nil
	}
	return r.store.WithLock(ctx, db.LockClickHouseSchema, func() error { return r.metrics.Migrate(ctx) })
}

// Record sends what is waiting, unless another process is already doing so.
func (r *Recorder) Record(ctx context.Context) error {
	return r.store.IfUnlocked(ctx, db.LockRecorder, func() error { return r.drain(ctx) })
}

// Paused sends what is waiting, and then runs fn while nothing more is sent.
func (r *Recorder) Paused(ctx context.Context, fn func() error) error {
	return r.store.WithLock(ctx, db.LockRecorder, func() error {
		if err := r.drain(ctx); err != nil {
			return err
		}
		return fn()
	})
}

// drain leaves what arrives meanwhile for the next call, so that inserts stay few and large.
func (r *Recorder) drain(ctx context.Context) error {
	if err := r.Migrate(ctx); err != nil {
		return err
	}
	sent := map[string]int{}
	for {
		oldest, err := r.store.OldestUnrecorded(ctx)
		if db.IsNoRows(err) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("find the oldest rows that wait for ClickHouse: %w", err)
		}
		lastInsert, sentBefore := sent[oldest.Kind]
		caughtUp := sentBefore && lastInsert < rowsPerInsert && oldest.Token == nil
		if caughtUp {
			return nil
		}
		sent[oldest.Kind], err = r.send(ctx, oldest)
		if err != nil {
			return err
		}
	}
}

// send commits the token before the insert, so that a repeat after any failure
// is the same insert, which ClickHouse then drops.
func (r *Recorder) send(ctx context.Context, oldest db.OldestUnrecordedRow) (rows int, err error) {
	token := db.OrZero(oldest.Token)
	if token == uuid.Nil {
		token = db.NewID()
		if err := r.store.TakeUnrecorded(ctx, token, rowsPerInsert, oldest.Kind); err != nil {
			return 0, fmt.Errorf("choose the rows of an insert: %w", err)
		}
	}
	batches, err := r.store.UnrecordedWithToken(ctx, token)
	if err != nil {
		return 0, fmt.Errorf("read the rows of an insert: %w", err)
	}
	switch oldest.Kind {
	case kindResults:
		rows, err = insert(ctx, token, batches, resultRow, r.metrics.InsertResults)
	case kindDeliveries:
		rows, err = insert(ctx, token, batches, func(d metrics.Delivery) metrics.Delivery { return d }, r.metrics.InsertDeliveries)
	default:
		err = fmt.Errorf("rows of kind %q need a newer Stillup", oldest.Kind)
	}
	if err != nil {
		return 0, err
	}
	if oldest.Token != nil {
		rows = rowsPerInsert // a leftover says nothing about how much waits behind it
	}
	if err := r.store.DeleteUnrecorded(ctx, token); err != nil {
		return 0, fmt.Errorf("delete the rows that ClickHouse now has: %w", err)
	}
	return rows, nil
}

func insert[Packed, Row any](ctx context.Context, token uuid.UUID, batches []db.UnrecordedWithTokenRow,
	convert func(Packed) Row, store func(context.Context, string, []Row) error,
) (int, error) {
	count := 0
	for _, stored := range batches {
		count += int(stored.RowCount)
	}
	rows := make([]Row, 0, count)
	for _, stored := range batches {
		for _, item := range unpack[Packed](stored.Packed) {
			rows = append(rows, convert(item))
		}
	}
	if len(rows) == 0 {
		return count, nil
	}
	if err := store(ctx, token.String(), rows); err != nil {
		return 0, fmt.Errorf("insert into ClickHouse: %w", err)
	}
	return count, nil
}

// Trim drops the oldest rows past MaxWaiting, so that a ClickHouse that stays unavailable cannot fill the disk.
func (r *Recorder) Trim(ctx context.Context) error {
	dropped, err := r.store.TrimUnrecorded(ctx, MaxWaiting)
	if err != nil {
		return fmt.Errorf("trim the results that wait for ClickHouse: %w", err)
	}
	if dropped > 0 {
		slog.Warn("ClickHouse has been unavailable for too long; the oldest waiting results were dropped", "batches", dropped)
	}
	return nil
}
