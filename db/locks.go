package db

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Lock names work that only one process may do at a time. A lock belongs to a
// transaction, so that it also holds through PgBouncer and ends with a killed process.
type Lock int64

// The locks. Their numbers are shared with every running version, so they never change.
const (
	LockPostgresSchema   Lock = 0x5717_0001
	LockClickHouseSchema Lock = 0x5717_0002
	LockRecorder         Lock = 0x5717_0003
	LockPings            Lock = 0x5717_0004
)

// WithLock waits for the lock and runs fn.
func (s *Store) WithLock(ctx context.Context, lock Lock, fn func() error) error {
	return pgx.BeginFunc(ctx, s.Pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock($1)", int64(lock)); err != nil {
			return fmt.Errorf("take advisory lock %#x: %w", int64(lock), err)
		}
		return fn()
	})
}

// IfUnlocked runs fn unless another holds the lock. The lock lapses after half a
// minute, in case its holder is frozen, so it may spare work but must not guard it.
func (s *Store) IfUnlocked(ctx context.Context, lock Lock, fn func() error) error {
	tx, err := s.Pool.BeginTx(ctx, pgx.TxOptions{BeginQuery: begin})
	if err != nil {
		return fmt.Errorf("begin a transaction: %w", err)
	}
	defer func() { _ = tx.Rollback(ctx) }()
	got, err := s.WithTx(tx).TryLock(ctx, int64(lock))
	if err != nil {
		return fmt.Errorf("try advisory lock %#x: %w", int64(lock), err)
	}
	if !got {
		return nil
	}
	return fn()
}
