// Package db is PostgreSQL: the queries that sqlc makes from db/queries,
// transactions that can enqueue River jobs, and the change notifications between processes.
package db

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"stillup/internal/lib/fault"
)

const (
	defaultMaxConns = 16
	connectTimeout  = 5 * time.Second
)

// Store is one PostgreSQL database.
type Store struct {
	*Queries
	Pool *pgxpool.Pool
	// Now is the clock of every operation; tests replace it.
	Now     func() time.Time
	Changes *Changes

	// jobs inserts and inspects River jobs. It works none.
	jobs *river.Client[pgx.Tx]
}

// Open connects to the database. Migrate must have run before it is used.
func Open(ctx context.Context, url string) (*Store, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("parse the URL: %w", err)
	}
	if !strings.Contains(url, "pool_max_conns") {
		cfg.MaxConns = defaultMaxConns
	}
	if cfg.ConnConfig.ConnectTimeout == 0 {
		cfg.ConnConfig.ConnectTimeout = connectTimeout
	}
	// The default pings after a second, which doubles the queries of an idle instance.
	cfg.ShouldPing = func(_ context.Context, p pgxpool.ShouldPingParams) bool { return p.IdleDuration > 5*time.Second }
	cfg.AfterConnect = registerTypes
	pool, err := pgxpool.NewWithConfig(ctx, cfg)
	if err != nil {
		return nil, fmt.Errorf("create the connection pool: %w", err)
	}
	if err := pool.Ping(ctx); err != nil {
		pool.Close()
		return nil, fmt.Errorf("connect: %w", err)
	}
	// River drops a NOTIFY that follows another within the cooldown, and that job then waits for a poll.
	jobs, err := river.NewClient(riverpgxv5.New(pool), &river.Config{FetchCooldown: river.FetchCooldownMin})
	if err != nil {
		pool.Close()
		return nil, fmt.Errorf("create the River client: %w", err)
	}
	return &Store{Queries: New(pool), Pool: pool, Now: time.Now, Changes: newChanges(cfg.ConnConfig), jobs: jobs}, nil
}

// Close ends every connection.
func (s *Store) Close() { s.Pool.Close() }

// Writable reports whether the server takes a write on a new connection, whatever has become of the pool.
func (s *Store) Writable(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, s.Pool.Config().ConnConfig)
	if err != nil {
		return false
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, "UPDATE keyring SET keys = keys")
	return err == nil
}

// NewID returns an id that sorts by age, which keeps indexes compact.
func NewID() uuid.UUID { return uuid.Must(uuid.NewV7()) }

// OrNotFound turns a missing row into a refusal that names what was looked for.
func OrNotFound(err error, what string) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return fault.NotFound(what)
	}
	return err
}

// IsNoRows reports whether a query for one row found none.
func IsNoRows(err error) bool { return errors.Is(err, pgx.ErrNoRows) }

// IsDuplicate reports whether err is a violation of the named unique constraint or index.
func IsDuplicate(err error, constraint string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "23505" && pgErr.ConstraintName == constraint
}

// IsUnavailable reports whether err means that PostgreSQL cannot be reached, rather than that a query is wrong.
func IsUnavailable(err error) bool {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		class := pgErr.Code[:2]
		// Connection exception, insufficient resources, operator intervention.
		return class == "08" || class == "53" || class == "57"
	}
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	_, network := errors.AsType[net.Error](err)
	return connecting || network || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed)
}
