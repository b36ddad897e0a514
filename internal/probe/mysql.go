package probe

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/go-sql-driver/mysql"

	"stillup/internal/domain/checkspec"
)

func checkMySQL(r *run) error {
	o := r.Settings.MySQL
	s, err := r.openSession()
	if err != nil {
		return err
	}
	defer s.end()
	wire, err := s.greetMySQL(o)
	if err != nil {
		return err
	}
	connector, err := mysql.NewConnector(mysqlConfig(o, wire))
	if err != nil {
		return err
	}
	r.doing = "logging in"
	conn, err := connector.Connect(r.ctx)
	if err != nil {
		return wire.explain("connection", err)
	}
	defer conn.Close()
	wire.loggedIn = true
	r.doing = "running the query"
	value, err := firstMySQLValue(r.ctx, conn.(driver.QueryerContext), o.Query)
	if err != nil {
		return wire.explain("query", err)
	}
	return r.assertResponse(value)
}

func mysqlConfig(o *checkspec.Database, wire *mysqlWire) *mysql.Config {
	config := mysql.NewConfig()
	config.Net = "tcp"
	config.Addr = wire.session.Settings.Target
	if wire.encrypt {
		config.Net = "unix" // how to tell the driver that the channel is safe for a password
	}
	config.User = o.Username
	config.Passwd = o.Password
	config.DBName = o.Database
	config.Logger = &mysql.NopLogger{}
	config.DialFunc = func(context.Context, string, string) (net.Conn, error) { return wire, nil }
	return config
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
