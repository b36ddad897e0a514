// Package metrics is ClickHouse: check results, their rollups, and deliveries.
package metrics

import (
	"cmp"
	"context"
	"crypto/tls"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"stillup/internal/lib/fault"
)

const (
	day = 24 * time.Hour

	dialTimeout  = 2 * time.Second
	readTimeout  = 10 * time.Second
	writeTimeout = time.Minute
	alterTimeout = 5 * time.Minute
	// After a timeout, calls fail at once for this long, so that a frozen
	// server does not hold up every page.
	pauseAfterTimeout = 3 * time.Second
)

// ErrUnavailable means that ClickHouse is not set up, cannot be reached, or
// cannot take work now. The same call may succeed later.
var ErrUnavailable = fault.Unavailable("check history is unavailable because ClickHouse is not responding or not set up")

// Retention says how long data is kept. A zero field takes its default.
type Retention struct {
	Successes time.Duration
	// Failures also covers deliveries.
	Failures time.Duration
	Rollups  time.Duration
}

// DefaultRetention keeps raw successes for 7 days and the rest for 2 years.
var DefaultRetention = Retention{Successes: 7 * day, Failures: 730 * day, Rollups: 730 * day}

// Store is one ClickHouse database.
type Store struct {
	// Now tells which ranges still have raw rows; tests replace it.
	// Expiry itself follows the server's clock.
	Now func() time.Time

	retention   Retention
	options     *clickhouse.Options
	conn        clickhouse.Conn
	migrated    atomic.Bool
	pausedUntil atomic.Pointer[time.Time]
}

// Open prepares a store without connecting. With an empty address, every call
// on the store returns ErrUnavailable.
func Open(address string, r Retention) (*Store, error) {
	s := &Store{
		Now: time.Now,
		retention: Retention{
			Successes: cmp.Or(r.Successes, DefaultRetention.Successes),
			Failures:  cmp.Or(r.Failures, DefaultRetention.Failures),
			Rollups:   cmp.Or(r.Rollups, DefaultRetention.Rollups),
		},
	}
	if min(s.retention.Successes, s.retention.Failures, s.retention.Rollups) < time.Hour {
		return nil, errors.New("retention must be at least an hour")
	}
	if address == "" {
		return s, nil
	}
	var err error
	s.options, err = parseAddress(address)
	if err != nil {
		return nil, err
	}
	s.options.DialTimeout = cmp.Or(s.options.DialTimeout, dialTimeout)
	s.options.MaxOpenConns = cmp.Or(s.options.MaxOpenConns, 16)
	s.options.MaxIdleConns = cmp.Or(s.options.MaxIdleConns, 4)
	options := *s.options
	s.conn, err = clickhouse.Open(&options)
	if err != nil {
		return nil, fmt.Errorf("set up the ClickHouse client: %w", err)
	}
	return s, nil
}

// Close ends every connection.
func (s *Store) Close() {
	if s.conn != nil {
		s.conn.Close()
	}
}

// Ping checks that the server responds.
func (s *Store) Ping(ctx context.Context) error {
	return s.call(ctx, dialTimeout, func(ctx context.Context) error { return s.conn.Ping(ctx) })
}

// call limits the time of one use of the server, and returns ErrUnavailable if the server is at fault.
func (s *Store) call(ctx context.Context, timeout time.Duration, use func(context.Context) error) error {
	until := s.pausedUntil.Load()
	paused := until != nil && time.Now().Before(*until)
	if s.conn == nil || paused {
		return ErrUnavailable
	}
	bounded, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err := use(bounded)
	switch {
	case err == nil:
		return nil
	case errors.Is(ctx.Err(), context.Canceled):
		return ctx.Err()
	case !isUnavailable(err):
		return err
	}
	deadline, hasDeadline := ctx.Deadline()
	callerTimedOut := hasDeadline && !time.Now().Before(deadline)
	if isTimeout(err) && !callerTimedOut {
		s.pausedUntil.Store(new(time.Now().Add(pauseAfterTimeout)))
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

func isTimeout(err error) bool {
	network, ok := errors.AsType[net.Error](err)
	return ok && network.Timeout()
}

// unavailableCodes are the server's errors that are not caused by the request.
var unavailableCodes = map[int32]bool{
	60:  true, // UNKNOWN_TABLE: not migrated yet
	81:  true, // UNKNOWN_DATABASE
	159: true, // TIMEOUT_EXCEEDED
	202: true, // TOO_MANY_SIMULTANEOUS_QUERIES
	209: true, // SOCKET_TIMEOUT
	210: true, // NETWORK_ERROR
	241: true, // MEMORY_LIMIT_EXCEEDED
	242: true, // TABLE_IS_READ_ONLY
	243: true, // NOT_ENOUGH_SPACE
	252: true, // TOO_MANY_PARTS
	516: true, // AUTHENTICATION_FAILED
}

func isUnavailable(err error) bool {
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return unavailableCodes[exception.Code]
	}
	_, network := errors.AsType[net.Error](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return network || untrusted || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, driver.ErrBadConn) || errors.Is(err, clickhouse.ErrAcquireConnTimeout)
}

// query calls scan for each row of the result.
func (s *Store) query(ctx context.Context, sql string, args []any, scan func(scanner) error) error {
	return s.call(ctx, readTimeout, func(ctx context.Context) error {
		rows, err := s.conn.Query(ctx, sql, args...)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			if err := scan(rows); err != nil {
				return err
			}
		}
		return rows.Err()
	})
}

type scanner interface{ Scan(dest ...any) error }
