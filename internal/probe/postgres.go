package probe

import (
	"bytes"
	"context"
	"errors"
	"net"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

func checkPostgres(r *run) error {
	options := r.Settings.Postgres
	server, err := r.openSession()
	if err != nil {
		return err
	}
	defer server.closeGracefully()
	if err := server.negotiatePostgresTLS(options); err != nil {
		return err
	}
	config, err := server.postgresConfig(options)
	if err != nil {
		return checkerr.Inconclusivef("This location's PG* environment variables are not valid")
	}
	r.activity = "logging in"
	conn, err := pgconn.ConnectConfig(r.ctx, config)
	if err != nil {
		return explainPostgres("connection", err)
	}
	defer conn.Close(r.ctx)
	r.activity = "running the query"
	value, err := firstPostgresValue(r.ctx, conn, options.Query)
	if err != nil {
		return explainPostgres("query", err)
	}
	return r.assertResponse(value)
}

func (s *session) negotiatePostgresTLS(options *checkspec.Database) error {
	if options.Encryption == checkspec.EncryptNone {
		return nil
	}
	err := startTLSInPostgres(s)
	if errors.Is(err, errNoTLS) && options.Encryption != checkspec.EncryptTLS {
		return nil
	}
	if err != nil {
		return err
	}
	return s.startTLS(options.EffectiveTLS())
}

// postgresConfig overwrites what pgconn takes from the environment, which
// holds the operator's own login, and hands it the session's connection.
func (s *session) postgresConfig(options *checkspec.Database) (*pgconn.Config, error) {
	config, err := pgconn.ParseConfig("host=127.0.0.1 port=5432 user=none password=none sslmode=disable sslnegotiation=postgres " +
		"sslrootcert='' sslcert='' sslkey='' target_session_attrs=any channel_binding=prefer connect_timeout=0 require_auth=''")
	if err != nil {
		return nil, err
	}
	config.User = options.Username
	config.Password = options.Password
	config.Database = options.Database
	config.RuntimeParams = map[string]string{"application_name": "stillup"}
	config.MaxProtocolMessageBodyLen = maxSessionBytes
	var used atomic.Bool
	config.DialFunc = func(ctx context.Context, _, _ string) (net.Conn, error) {
		if used.Swap(true) { // A second connection cancels a query that timed out, so that queries do not pile up.
			return s.prober.guard.Dialer(s.Reach).DialContext(ctx, "tcp", s.RemoteAddr().String())
		}
		return s.Conn, nil
	}
	return config, nil
}

// firstPostgresValue uses the simple protocol, which every pooler speaks.
func firstPostgresValue(ctx context.Context, conn *pgconn.PgConn, query string) ([]byte, error) {
	var value []byte
	results := conn.Exec(ctx, query)
	if results.NextResult() {
		if rows := results.ResultReader(); rows.NextRow() && len(rows.Values()) > 0 {
			value = bytes.Clone(rows.Values()[0])
		}
	}
	return value, results.Close()
}

func explainPostgres(what string, err error) error {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return checkerr.Failf("PostgreSQL refused the %s: %s", what, refusal.Message)
	}
	if connecting, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		// Its text names the placeholder address of postgresConfig.
		for err = connecting; errors.Unwrap(err) != nil; {
			err = errors.Unwrap(err)
		}
	}
	return err
}
