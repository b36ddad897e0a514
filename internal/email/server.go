package email

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"time"

	gomail "github.com/wneessen/go-mail"
)

const sendTimeout = 20 * time.Second

// The ways to protect the connection, as ?tls= names them.
const (
	tlsImplicit = "implicit"
	tlsStart    = "starttls"
	tlsOptional = "optional"
	tlsNone     = "none"
)

// server is a parsed SMTP_URL.
type server struct {
	host      string
	port      int
	user      *url.Userinfo
	tlsMode   string
	tlsConfig *tls.Config
	helo      string
}

func parseServer(raw, defaultHelo string) (*server, error) {
	// The error of url.Parse is not passed on, because it repeats the password.
	errNoHost := errors.New("must name a host, such as smtp://mail.example.com:587")
	parsed, err := url.Parse(raw)
	if err != nil {
		return nil, errNoHost
	}
	if parsed.Hostname() == "" {
		return nil, errNoHost
	}
	query := parsed.Query()
	settings := &server{
		host:      parsed.Hostname(),
		user:      parsed.User,
		tlsMode:   cmp.Or(query.Get("tls"), defaultTLSMode(parsed)),
		tlsConfig: &tls.Config{ServerName: parsed.Hostname()},
		helo:      cmp.Or(query.Get("helo"), defaultHelo),
	}
	defaultPort, knownMode := defaultPorts[settings.tlsMode]
	if !knownMode {
		return nil, errors.New("must have ?tls= implicit, starttls, optional or none")
	}
	settings.port, err = parsePort(cmp.Or(parsed.Port(), defaultPort))
	if err != nil {
		return nil, err
	}
	if file := query.Get("ca"); file != "" {
		settings.tlsConfig.RootCAs, err = readCustomCA(file)
		if err != nil {
			return nil, err
		}
	} else if isLoopback(settings.host) {
		// A relay on this machine usually has a self-signed certificate, and nobody can intercept the connection.
		settings.tlsConfig.InsecureSkipVerify = true
	}
	return settings, nil
}

var defaultPorts = map[string]string{tlsImplicit: "465", tlsStart: "587", tlsOptional: "25", tlsNone: "25"}

func parsePort(digits string) (int, error) {
	errBadPort := errors.New("must have a port from 1 to 65535")
	port, err := strconv.Atoi(digits)
	if err != nil {
		return 0, errBadPort
	}
	if port < 1 || port > 65535 {
		return 0, errBadPort
	}
	return port, nil
}

func readCustomCA(file string) (*x509.CertPool, error) {
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("names ?ca=%s, which is not a readable PEM certificate: %w", file, err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("names ?ca=%s, which is not a readable PEM certificate", file)
	}
	return pool, nil
}

// defaultTLSMode never lets a password cross a network unencrypted.
func defaultTLSMode(u *url.URL) string {
	switch {
	case u.Scheme == "smtps" || u.Port() == "465":
		return tlsImplicit
	case u.User != nil && !isLoopback(u.Hostname()):
		return tlsStart
	}
	return tlsOptional
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	if err != nil {
		return host == "localhost"
	}
	return ip.IsLoopback()
}

func (s *server) send(ctx context.Context, msg *gomail.Msg) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	client, err := gomail.NewClient(s.host, s.options(ctx)...)
	if err != nil {
		return fmt.Errorf("set up the SMTP client: %w", err)
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return fmt.Errorf("failed to connect or log in to the SMTP server: %w", err)
	}
	// A failed QUIT after the email was accepted must not cause it to be sent again.
	defer func() { _ = client.CloseWithSMTPClient(session) }()
	return client.SendWithSMTPClient(session, msg)
}

func (s *server) options(ctx context.Context) []gomail.Option {
	policy := map[string]gomail.TLSPolicy{
		tlsImplicit: gomail.NoTLS, // dial has already started TLS.
		tlsStart:    gomail.TLSMandatory,
		tlsOptional: gomail.TLSOpportunistic,
		tlsNone:     gomail.NoTLS,
	}[s.tlsMode]
	options := []gomail.Option{
		gomail.WithPort(s.port), gomail.WithHELO(s.helo), gomail.WithTimeout(sendTimeout),
		gomail.WithTLSPolicy(policy), gomail.WithTLSConfig(s.tlsConfig),
		gomail.WithoutNoop(), gomail.WithoutRset(),
		gomail.WithDialContextFunc(func(_ context.Context, network, addr string) (net.Conn, error) {
			return s.dial(ctx, network, addr)
		}),
	}
	if s.user == nil {
		return options
	}
	password, _ := s.user.Password()
	return append(options, gomail.WithSMTPAuthCustom(&login{user: s.user.Username(), password: password}))
}

// dial ties the connection to ctx, so that a server that stalls cannot hold the sender.
func (s *server) dial(ctx context.Context, network, addr string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, addr)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	if s.tlsMode == tlsImplicit {
		return tls.Client(conn, s.tlsConfig), nil
	}
	return conn, nil
}
