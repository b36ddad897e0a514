//go:build linux

package e2e

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"stillup/db"
	"stillup/db/local"
	"stillup/internal/testenv"
	"stillup/internal/testenv/certs"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/site"
)

// secured is a database's address with its certificate checked against the CA in a file.
type secured func(host, caFile string) string

func securedBy(engineURL, port, parameter string) secured {
	return func(host, caFile string) string {
		u := rig.Must(url.Parse(engineURL))
		u.Host = net.JoinHostPort(host, port)
		u.RawQuery = parameter + "&sslrootcert=" + url.QueryEscape(caFile)
		return u.String()
	}
}

// postgresWithTLS starts a server that refuses plain connections.
func postgresWithTLS(t *testing.T, cert *certs.Cert) secured {
	dir := t.TempDir()
	engine := rig.Must(local.StartPostgres(t.Context(), dir, local.Throwaway()))
	t.Cleanup(engine.Stop)
	data := filepath.Join(dir, "postgres", "data")
	owner := rig.Must(os.Stat(data)).Sys().(*syscall.Stat_t)
	for name, content := range map[string]string{
		"server.crt": cert.PEM(), "server.key": cert.KeyPEM(),
		"postgresql.auto.conf": "ssl = on\n", "pg_hba.conf": "hostssl all stillup 127.0.0.1/32 scram-sha-256\n",
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(data, name)
			if err := errors.Join(os.WriteFile(path, []byte(content), 0o600), os.Chown(path, int(owner.Uid), int(owner.Gid))); err != nil {
				t.Fatal(err)
			}
		})
	}
	if err := syscall.Kill(rig.Must(local.PostgresPID(dir)), syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	instance.Eventually(t, "plain connections to be refused", func() bool {
		conn, err := pgx.Connect(t.Context(), engine.URL)
		if err == nil {
			conn.Close(t.Context())
		}
		return err != nil && strings.Contains(err.Error(), "no encryption")
	})
	return securedBy(engine.URL, rig.Must(url.Parse(engine.URL)).Port(), "sslmode=verify-full")
}

// clickHouseWithTLS puts a terminator before the local engine, which has no secure port.
// On a server's secure port, too, the native protocol simply runs inside TLS.
func clickHouseWithTLS(t *testing.T, cert *certs.Cert) secured {
	engineURL := testenv.ClickHouseURL(t)
	listener := rig.Must(tls.Listen("tcp", "127.0.0.1:0", cert.ServerConfig()))
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go relay(client, rig.Must(url.Parse(engineURL)).Host)
		}
	}()
	return securedBy(engineURL, fmt.Sprint(listener.Addr().(*net.TCPAddr).Port), "secure=true")
}

func relay(client net.Conn, to string) {
	defer client.Close()
	server, err := net.Dial("tcp", to)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	_, _ = io.Copy(client, server)
}

func savedCA(t *testing.T, ca *certs.Cert) string {
	path := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(path, []byte(ca.PEM()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOutsideDatabasesOverTLS(t *testing.T) {
	t.Parallel()
	const named, unnamed = "127.0.0.1", "localhost"
	ca := certs.NewCA(t)
	cert := ca.Issue(t, certs.Spec{Names: []string{named}})
	ours := savedCA(t, ca)
	theirs := savedCA(t, certs.NewCA(t))
	postgres := postgresWithTLS(t, cert)
	clickHouse := clickHouseWithTLS(t, cert)
	i := instance.New(t, "DATABASE_URL="+postgres(named, ours), "CLICKHOUSE_URL="+clickHouse(named, ours), "STILLUP_SECRET_KEY=a key for tests only")
	server := i.Start("serve")

	t.Log("checks run and are recorded")
	target := site.Start(t)
	id := watch(i, target.URL)
	awaitHits(t, target, 2)
	wantEachResultOnce(t, i, id, target)

	t.Log("changes are received")
	store := rig.Must(db.Open(t.Context(), postgres(named, ours)))
	t.Cleanup(store.Close)
	if err := store.Changes.Via(t.Context(), postgres(named, ours)); err != nil {
		t.Fatal(err)
	}
	received := make(chan db.Topic, 1000)
	store.Changes.Subscribe(func(c db.Change) { received <- c.Topic })
	go store.Changes.Run(t.Context())
	instance.Eventually(t, "the listener to connect", func() bool { return len(received) > 0 })
	i.Call(http.MethodDelete, "/v1/monitors/"+id, "", nil)
	instance.Eventually(t, "the notification of the deletion", func() bool { return len(received) > 0 && <-received == db.TopicMonitors })
	server.Stop()

	t.Log("a wrong CA or name is refused in one line")
	const unknown, misnamed = "signed by unknown authority", "wanted to match localhost"
	for _, tc := range []struct{ name, url, want string }{
		{"DATABASE_URL", postgres(named, theirs), unknown},
		{"DATABASE_URL", postgres(unnamed, ours), misnamed},
		{"DATABASE_LISTEN_URL", postgres(named, theirs), unknown},
		{"CLICKHOUSE_URL", clickHouse(named, theirs), unknown},
		{"CLICKHOUSE_URL", clickHouse(unnamed, ours), misnamed},
		{"CLICKHOUSE_URL", clickHouse(named, ours+".missing"), "sslrootcert: open"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			cmd := i.Command("migrate")
			cmd.Env = append(cmd.Env, tc.name+"="+tc.url)
			out, _ := cmd.CombinedOutput()
			line, _, _ := strings.Cut(string(out), "\n")
			password, _ := rig.Must(url.Parse(tc.url)).User.Password()
			if !strings.Contains(line, tc.name) || !strings.Contains(line, tc.want) || strings.Contains(string(out), password) {
				t.Errorf("%s: got %q, want a line with %q", tc.name, out, tc.want)
			}
		})
	}
}
