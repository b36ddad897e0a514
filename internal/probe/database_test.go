package probe

import (
	"bytes"
	"crypto/sha1"
	"crypto/subtle"
	"crypto/tls"
	"io"
	"net"
	"net/url"
	"testing"

	"github.com/alicebob/miniredis/v2"
	"github.com/jackc/pgx/v5/pgconn"

	"stillup/internal/probe/mysqlwire"
	"stillup/internal/testenv"
	"stillup/internal/testenv/certs"
)

func TestRedis(t *testing.T) {
	h := newHarness(t)
	server := miniredis.RunT(t)
	server.RequireUserAuth("u", "right")
	if _, err := server.DB(2).Push("jobs", "a", "b"); err != nil {
		t.Fatal(err)
	}
	const settings = `{"type":"redis","target":%q,"redis":{"command":%q},"assertions":[{"op":"equals","value":%q}]}`
	url := "redis://u:right@" + server.Addr() + "/2"
	h.up(settings, url, "", "PONG")
	h.up(settings, url, "LRANGE jobs 0 -1", "a\nb")
	h.up(settings, url, "GET nothing", "")
	h.want(`is "2"`, settings, url, "LLEN jobs", "0")
	h.want("refused AUTH: WRONGPASS", settings, "u:wrong@"+server.Addr(), "", "PONG")
	h.want("NOAUTH", settings, server.Addr(), "", "PONG")
	server.SetError("LOADING the data set")
	h.want("LOADING", settings, url, "", "PONG")
}

// postgresOverTCP puts a loopback port in front of the test server, which may be on a Unix socket.
func postgresOverTCP(t *testing.T) *url.URL {
	config, err := pgconn.ParseConfig(testenv.PostgresURL(t))
	if err != nil {
		t.Fatal(err)
	}
	network, behind := pgconn.NetworkAddress(config.Host, config.Port)
	address := serveTCP(t, func(client net.Conn) {
		if server, err := net.Dial(network, behind); err == nil {
			defer server.Close()
			go func() {
				_, _ = io.Copy(server, client)
				server.Close()
			}()
			_, _ = io.Copy(client, server)
		}
	})
	return &url.URL{Scheme: "postgres", User: url.UserPassword(config.User, config.Password), Host: address, Path: config.Database}
}

func TestPostgres(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	target := postgresOverTCP(t)
	const settings = `{"type":"postgres","target":%q,"timeout_seconds":%d,"postgres":{"query":%q},"assertions":[{"op":"equals","value":"1"}]}`
	h.up(settings, target, 10, "")
	h.want(`is "2"`, settings, target, 10, "SELECT 2, 1")
	h.want("refused the query: division by zero", settings, target, 10, "SELECT 1/(2-n) FROM generate_series(1, 2) n")
	h.want("Timed out after 1 s", settings, target, 1, "SELECT pg_sleep(30)")
	h.want("does not offer TLS", settings, target.String()+"?sslmode=require", 10, "")
	target.User = url.UserPassword("nobody", "wrong")
	h.want("refused the connection", settings, target, 10, "")
}

func TestPostgresIgnoresTheOperatorsEnvironment(t *testing.T) {
	for name, value := range map[string]string{
		"PGPASSWORD":    "operator",
		"PGDATABASE":    "operator",
		"PGOPTIONS":     "-c a=operator",
		"PGSSLROOTCERT": "/missing",
		"PGSSLMODE":     "verify-full",
	} {
		t.Setenv(name, value)
	}
	received := make(chan []byte, 1)
	address := serveTCP(t, func(conn net.Conn) {
		const askForClearPassword = "R\x00\x00\x00\x08\x00\x00\x00\x03"
		buf := make([]byte, 4096)
		n, _ := conn.Read(buf)
		_, _ = io.WriteString(conn, askForClearPassword)
		m, _ := conn.Read(buf[n:])
		received <- buf[:n+m]
	})
	res := newHarness(t).want("closed the connection", `{"type":"postgres","target":%q}`, "tenant@"+address+"?sslmode=disable")
	if res.Inconclusive {
		return
	}
	if got := <-received; !bytes.Contains(got, []byte("tenant")) || bytes.Contains(got, []byte("operator")) {
		t.Errorf("the server received %q", got)
	}
}

// mysqlServer speaks as much of MySQL's protocol as a login and a query need.
type mysqlServer struct {
	net.Conn
	sequence byte
}

func (s *mysqlServer) send(packets ...string) {
	for _, payload := range packets {
		_, _ = s.Write(append([]byte{byte(len(payload)), 0, 0, s.sequence}, payload...))
		s.sequence++
	}
}

func (s *mysqlServer) receive() []byte {
	var head [4]byte
	if _, err := io.ReadFull(s, head[:]); err != nil {
		return nil
	}
	if head[3] != s.sequence {
		return nil
	}
	s.sequence++
	payload := make([]byte, int(head[0])|int(head[1])<<8)
	_, _ = io.ReadFull(s, payload)
	return payload
}

func serveMySQL(t *testing.T, config *tls.Config) string {
	const salt, end = "abcdefghijklmnopqrst", "\xfe\x00\x00\x02\x00"
	once := sha1.Sum([]byte("right"))
	twice := sha1.Sum(once[:])
	proof := sha1.Sum(append([]byte(salt), twice[:]...))
	subtle.XORBytes(proof[:], proof[:], once[:])
	flags := "\x01\x82"
	if config != nil {
		flags = "\x01\x8a"
	}
	return serveTCP(t, func(conn net.Conn) {
		server := &mysqlServer{Conn: conn}
		server.send("\x0a8.0.0\x00\x01\x00\x00\x00" + salt[:8] + "\x00" + flags + "\x21\x02\x00\x08\x00\x15" +
			string(make([]byte, 10)) + salt[8:] + "\x00mysql_native_password\x00")
		login := server.receive()
		if len(login) == mysqlwire.SSLRequestBytes {
			server.Conn = tls.Server(conn, config)
			login = server.receive()
		}
		if !bytes.Contains(login, proof[:]) {
			server.send("\xff\x15\x04#28000Access denied")
			return
		}
		server.send("\x00\x00\x00\x02\x00\x00\x00")
		server.sequence = 0
		switch string(server.receive()) {
		case "\x03SELECT 1":
			server.send("\x01", "\x03def\x00\x00\x00\x011\x00\x0c\x3f\x00\x01\x00\x00\x00\x08\x81\x00\x00\x00\x00", end, "\x011", end)
		case "\x03SELECT columns":
			server.send("\xfd\xff\xff\x01")
		default:
			server.send("\xff\x28\x04#42000Bad syntax")
		}
		silence(server)
	})
}

func TestMySQL(t *testing.T) {
	h := newHarness(t)
	ca := certs.NewCA(t)
	leaf := ca.Issue(t, certs.Spec{})
	plain := serveMySQL(t, nil)
	secured := serveMySQL(t, leaf.ServerConfig())
	const settings = `{"type":"mysql","target":%q,"mysql":{"query":%q,"encryption":%q,"tls":{"ca":%q}},"assertions":[{"op":"equals","value":"1"}]}`
	h.up(settings, "u:right@"+plain, "", "auto", "")
	wantExpiry(t, h.up(settings, "u:right@"+secured, "", "auto", ""), leaf)
	h.up(settings, "u:right@"+secured, "", "tls", ca.PEM())
	h.want("not trusted", settings, "u:right@"+secured, "", "tls", "")
	h.want("does not offer TLS", settings, "u:right@"+plain, "", "tls", "")
	h.want("refused the connection: Access denied", settings, "u:wrong@"+secured, "", "auto", "")
	h.want("refused the query: Bad syntax", settings, "u:right@"+plain, "SELEC", "auto", "")
	h.want("impossible number of columns", settings, "u:right@"+secured, "SELECT columns", "auto", "")
}
