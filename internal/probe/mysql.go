package probe

import (
	"bufio"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/go-sql-driver/mysql"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
	"stillup/internal/probe/mysqlwire"
)

func checkMySQL(r *run) error {
	options := r.Settings.MySQL
	s, err := r.openSession()
	if err != nil {
		return err
	}
	defer s.closeGracefully()
	wire, err := s.openMySQL(options)
	if err != nil {
		return err
	}
	connector, err := mysql.NewConnector(mysqlConfig(options, r.Settings.Target, wire))
	if err != nil {
		return err
	}
	r.activity = "logging in"
	conn, err := connector.Connect(r.ctx)
	if err != nil {
		return r.explainMySQL("connection", wire, err)
	}
	defer conn.Close()
	wire.LoggedIn = true
	r.activity = "running the query"
	value, err := firstMySQLValue(r.ctx, conn.(driver.QueryerContext), options.Query)
	if err != nil {
		return r.explainMySQL("query", wire, err)
	}
	return r.assertResponse(value)
}

// mysqlTransport closes the socket itself. Closing the TLS layer would wait to send an alert,
// which must not delay the driver when it cancels a query.
type mysqlTransport struct{ *session }

func (t mysqlTransport) Close() error          { return t.socket.Close() }
func (t mysqlTransport) Reader() *bufio.Reader { return t.reader() }

// openMySQL reads the server's greeting and decides whether to use TLS.
func (s *session) openMySQL(options *checkspec.Database) (*mysqlwire.Conn, error) {
	wire, err := mysqlwire.Open(mysqlTransport{session: s})
	if err != nil {
		return nil, err
	}
	switch {
	case wire.Rejected:
	case wire.OffersTLS && options.Encryption != checkspec.EncryptNone:
		wire.StartTLS = func() error { return s.startTLS(options.EffectiveTLS()) }
	case options.Encryption == checkspec.EncryptTLS:
		return nil, errNoTLS
	}
	return wire, nil
}

func mysqlConfig(options *checkspec.Database, address string, wire *mysqlwire.Conn) *mysql.Config {
	config := mysql.NewConfig()
	config.Net = "tcp"
	config.Addr = address
	if wire.StartTLS != nil {
		config.Net = "unix" // This tells the driver that the connection is safe for a password.
	}
	config.User = options.Username
	config.Passwd = options.Password
	config.DBName = options.Database
	config.Logger = &mysql.NopLogger{}
	config.DialFunc = func(context.Context, string, string) (net.Conn, error) { return wire, nil }
	return config
}

func (r *run) explainMySQL(what string, wire *mysqlwire.Conn, err error) error {
	if refusal, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return checkerr.Failf("MySQL refused the %s: %s", what, refusal.Message)
	}
	switch {
	case ended(r.ctx):
		return context.DeadlineExceeded
	case wire.Err != nil:
		return wire.Err
	}
	return err
}

func firstMySQLValue(ctx context.Context, conn driver.QueryerContext, query string) ([]byte, error) {
	rows, err := conn.QueryContext(ctx, query, nil)
	if err != nil {
		return nil, err
	}
	row := make([]driver.Value, len(rows.Columns()))
	if err := rows.Next(row); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var value []byte
	if len(row) > 0 && row[0] != nil {
		if raw, ok := row[0].([]byte); ok {
			value = append(value, raw...)
		} else {
			value = fmt.Append(value, row[0])
		}
	}
	return value, rows.Close()
}
