package metrics

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// caParameter names a custom CA file, as in PostgreSQL's URLs. The driver has no such parameter.
const caParameter = "sslrootcert"

var errBadAddress = errors.New("the address must look like clickhouse://user:password@host:9000/database")

func parseAddress(address string) (*clickhouse.Options, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, errBadAddress // the parser's own error would repeat the password
	}
	if u.Host == "" {
		return nil, errBadAddress
	}
	query := u.Query()
	if !query.Has(caParameter) {
		return clickhouse.ParseDSN(address)
	}
	caFile := query.Get(caParameter)
	query.Del(caParameter)
	u.RawQuery = query.Encode()
	options, err := clickhouse.ParseDSN(u.String())
	if err != nil {
		return nil, err
	}
	if options.TLS == nil {
		return nil, errors.New(caParameter + " needs secure=true")
	}
	roots, err := os.ReadFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", caParameter, err)
	}
	options.TLS.RootCAs = x509.NewCertPool()
	if !options.TLS.RootCAs.AppendCertsFromPEM(roots) {
		return nil, fmt.Errorf("%s: %s contains no PEM certificate", caParameter, caFile)
	}
	return options, nil
}
