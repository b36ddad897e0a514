package e2e

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"stillup/internal/testenv/certs"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/manual"
	"stillup/internal/testenv/rig"
)

const proxyManual = "../docs/reverse-proxies.md"

// proxySetup holds the test's own values for the placeholders in the manual.
type proxySetup struct{ dir, listen, upstream, certFile, keyFile string }

// findProgram also looks where "make setup" unpacks the proxies.
func findProgram(t *testing.T, installedAt string) string {
	unpacked := filepath.Join(rig.Must(os.UserCacheDir()), "stillup", "proxies", installedAt)
	for _, name := range []string{filepath.Base(installedAt), installedAt, unpacked} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatalf("this test needs %s: run make setup", filepath.Base(installedAt))
	return ""
}

func writeFile(t *testing.T, dir, name, content string) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func nginxCommand(t *testing.T, s proxySetup) *exec.Cmd {
	server := strings.NewReplacer(
		"listen 443", "listen "+s.listen,
		"127.0.0.1:8080", s.upstream,
		"/etc/ssl/up.example.com/fullchain.pem", s.certFile,
		"/etc/ssl/up.example.com/key.pem", s.keyFile,
	).Replace(manual.Example(t, proxyManual, "nginx"))
	if !strings.Contains(server, s.listen) || !strings.Contains(server, s.upstream) {
		t.Fatal("the manual's example no longer has the addresses that this test replaces")
	}
	config := "daemon off; master_process off; pid nginx.pid; events {} http { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += fmt.Sprintf("%s_temp_path %s;\n", kind, kind)
	}
	file := writeFile(t, s.dir, "nginx.conf", config+server+"}")
	return exec.Command(findProgram(t, "/usr/sbin/nginx"), "-e", "stderr", "-p", s.dir, "-c", file)
}

func caddyCommand(t *testing.T, s proxySetup) *exec.Cmd {
	site := strings.NewReplacer(
		"up.example.com {", fmt.Sprintf("https://%s {\nbind 127.0.0.1\ntls %s %s", s.listen, s.certFile, s.keyFile),
		"127.0.0.1:8080", s.upstream,
	).Replace(manual.Example(t, proxyManual, "caddyfile"))
	if !strings.Contains(site, s.listen) || !strings.Contains(site, s.upstream) {
		t.Fatal("the manual's example no longer has the addresses that this test replaces")
	}
	// These options keep Caddy from opening other ports and from contacting a certificate authority.
	file := writeFile(t, s.dir, "Caddyfile", "{\nadmin off\nauto_https off\nocsp_stapling off\n}\n"+site)
	cmd := exec.Command(findProgram(t, "/usr/bin/caddy"), "run", "--adapter", "caddyfile", "--config", file)
	cmd.Env = []string{"HOME=" + s.dir}
	return cmd
}

// proxyClient connects from an address of its own, so that it differs from the proxy's.
type proxyClient struct {
	t    *testing.T
	url  string
	http *http.Client
}

const visitorIP = "127.0.0.7"

func (c proxyClient) open(method, path, body string) (*http.Response, error) {
	request := rig.Must(http.NewRequestWithContext(c.t.Context(), method, c.url+path, strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+instance.APIKey)
	request.Header.Set("X-Forwarded-For", "192.0.2.1") // a forgery, which must not be believed
	return c.http.Do(request)
}

func (c proxyClient) send(method, path, body string) (status int, text string) {
	response, err := c.open(method, path, body)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(rig.Must(io.ReadAll(response.Body)))
}

func startBehindProxy(t *testing.T, command func(*testing.T, proxySetup) *exec.Cmd) (*instance.Instance, proxyClient) {
	setup := proxySetup{dir: t.TempDir(), listen: instance.FreeAddr()}
	publicURL := "https://" + setup.listen
	i := serve(t, "STILLUP_URL="+publicURL, "STILLUP_TRUSTED_PROXIES=127.0.0.1")
	setup.upstream = strings.TrimPrefix(i.URL, "http://")
	ca := certs.NewCA(t)
	cert := ca.Issue(t, certs.Spec{Names: []string{"127.0.0.1"}})
	setup.certFile = writeFile(t, setup.dir, "cert.pem", cert.PEM())
	setup.keyFile = writeFile(t, setup.dir, "key.pem", cert.KeyPEM())
	instance.Launch(t, command(t, setup))

	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(visitorIP)}}
	transport := &http.Transport{DialContext: dialer.DialContext, TLSClientConfig: &tls.Config{RootCAs: ca.Pool()}, ForceAttemptHTTP2: true}
	t.Cleanup(transport.CloseIdleConnections)
	client := proxyClient{t: t, url: publicURL, http: &http.Client{Transport: transport, Timeout: instance.Timeout}}
	instance.Eventually(t, "the proxy to start", func() bool {
		status, _ := client.send(http.MethodGet, "/health", "")
		return status == http.StatusOK
	})
	return i, client
}

func TestTheManualsReverseProxiesWork(t *testing.T) {
	t.Parallel()
	for name, command := range map[string]func(*testing.T, proxySetup) *exec.Cmd{"nginx": nginxCommand, "Caddy": caddyCommand} {
		t.Run(name, func(t *testing.T) {
			i, client := startBehindProxy(t, command)
			var backup struct {
				ID      string
				PingURL string `json:"ping_url"`
			}
			i.Call(http.MethodPost, "/v1/monitors", `{"type": "heartbeat", "name": "Backup"}`, &backup)
			pingPath := strings.TrimPrefix(backup.PingURL, client.url)
			i.Create("/v1/status-pages", `{"slug": "acme", "title": "Acme", "monitors": [%q]}`, backup.ID)

			stream, err := client.open(http.MethodGet, "/status/acme/events", "")
			if err != nil {
				t.Fatal(err)
			}
			defer stream.Body.Close()
			if stream.ProtoMajor != 2 {
				t.Errorf("the proxy speaks %s, want HTTP/2", stream.Proto)
			}
			if status, text := client.send(http.MethodPost, pingPath+"/fail", strings.Repeat("x", 3*mib)); status != http.StatusOK {
				t.Fatalf("a ping of 3 MiB got %d %s", status, text)
			}
			awaitLine(t, stream.Body, "Major outage")

			if _, log := client.send(http.MethodGet, "/v1/monitors/"+backup.ID+"/pings", ""); !strings.Contains(log, `"`+visitorIP+`"`) {
				t.Errorf("the ping log lacks the client's address: %.300s", log)
			}
		})
	}
}

func awaitLine(t *testing.T, stream io.Reader, text string) {
	t.Helper()
	lines := bufio.NewScanner(stream)
	for lines.Scan() {
		if strings.Contains(lines.Text(), text) {
			return
		}
	}
	t.Fatalf("the stream ended without %q: %v", text, lines.Err())
}
