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
	tlsIfOffer  = "optional"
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
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" {
		return nil, errors.New("must name a host, such as smtp://mail.example.com:587")
	}
	query := u.Query()
	s := &server{
		host:      u.Hostname(),
		user:      u.User,
		tlsMode:   cmp.Or(query.Get("tls"), defaultTLSMode(u)),
		tlsConfig: &tls.Config{ServerName: u.Hostname()},
		helo:      cmp.Or(query.Get("helo"), defaultHelo),
	}
	defaultPort := map[string]string{tlsImplicit: "465", tlsStart: "587", tlsIfOffer: "25", tlsNone: "25"}[s.tlsMode]
	if defaultPort == "" {
		return nil, errors.New("must have ?tls= implicit, starttls, optional or none")
	}
	s.port, err = strconv.Atoi(cmp.Or(u.Port(), defaultPort))
	if err != nil || s.port < 1 || s.port > 65535 {
		return nil, errors.New("must have a port from 1 to 65535")
	}
	if file := query.Get("ca"); file != "" {
		pem, err := os.ReadFile(file)
		s.tlsConfig.RootCAs = x509.NewCertPool()
		if err != nil || !s.tlsConfig.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("names ?ca=%s, which is not a readable PEM certificate", file)
		}
	} else if isLoopback(s.host) {
		// A relay on this machine mostly has a self-signed certificate, and nobody can stand in between.
		s.tlsConfig.InsecureSkipVerify = true
	}
	return s, nil
}

// defaultTLSMode lets no password cross a network in the clear.
func defaultTLSMode(u *url.URL) string {
	switch {
	case u.Scheme == "smtps" || u.Port() == "465":
		return tlsImplicit
	case u.User != nil && !isLoopback(u.Hostname()):
		return tlsStart
	}
	return tlsIfOffer
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}

func (s *server) send(ctx context.Context, msg *gomail.Msg) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	client, err := gomail.NewClient(s.host, s.options(ctx)...)
	if err != nil {
		return err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return fmt.Errorf("the mail server could not be used: %w", err)
	}
	// A failed QUIT after an accepted letter must not cause a second one.
	defer func() { _ = client.CloseWithSMTPClient(session) }()
	return client.SendWithSMTPClient(session, msg)
}

func (s *server) options(ctx context.Context) []gomail.Option {
	policy := map[string]gomail.TLSPolicy{
		tlsImplicit: gomail.NoTLS, // dial has already made it TLS
		tlsStart:    gomail.TLSMandatory,
		tlsIfOffer:  gomail.TLSOpportunistic,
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
