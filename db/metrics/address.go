package metrics

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// rootsParameter is named as in PostgreSQL's URLs. The driver has none of its own.
const rootsParameter = "sslrootcert"

func parseAddress(address string) (*clickhouse.Options, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		// The parser's own error would repeat the password.
		return nil, errors.New("the address must look like clickhouse://user:password@host:9000/database")
	}
	query := u.Query()
	if !query.Has(rootsParameter) {
		return clickhouse.ParseDSN(address)
	}
	rootsFile := query.Get(rootsParameter)
	query.Del(rootsParameter)
	u.RawQuery = query.Encode()
	options, err := clickhouse.ParseDSN(u.String())
	if err != nil {
		return nil, err
	}
	if options.TLS == nil {
		return nil, errors.New(rootsParameter + " needs secure=true")
	}
	roots, err := os.ReadFile(rootsFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", rootsParameter, err)
	}
	options.TLS.RootCAs = x509.NewCertPool()
	if !options.TLS.RootCAs.AppendCertsFromPEM(roots) {
		return nil, fmt.Errorf("%s: %s holds no certificate in PEM form", rootsParameter, rootsFile)
	}
	return options, nil
}
