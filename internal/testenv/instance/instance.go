// Package instance runs the real binary, as end-to-end tests and benchmarks need it.
package instance

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// The owner that every instance starts with, unless STILLUP_ADMIN_EMAIL is set to "".
const (
	Email    = "owner@example.test"
	Password = "correct horse battery"
	APIKey   = "0123456789abcdef0123456789abcdef"
)

// Timeout is how long a wait may take on a loaded machine. It bounds a failure; it measures nothing.
const Timeout = 90 * time.Second

// T is the part of testing.TB that a benchmark program can provide too.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
	Logf(format string, args ...any)
	Failed() bool
	Cleanup(func())
	TempDir() string
}

// Instance is the settings that several processes share, and a client of their API.
type Instance struct {
	Client
	DataDir string
	env     []string
}

// New prepares an instance on a free port. Settings are "NAME=value"; without
// DATABASE_URL and CLICKHOUSE_URL it runs its own engines.
func New(t T, settings ...string) *Instance {
	addr := FreeAddr()
	i := &Instance{Client: Client{T: t, URL: "http://" + addr, Key: APIKey}, DataDir: filepath.Join(t.TempDir(), "data")}
	i.env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return strings.HasPrefix(name, "STILLUP_") || slices.Contains([]string{"PORT", "DATABASE_URL", "CLICKHOUSE_URL", "SMTP_URL"}, name)
	})
	i.env = append(i.env, "STILLUP_ADDR="+addr, "STILLUP_URL="+i.URL, "STILLUP_DATA="+i.DataDir)
	if !slices.Contains(settings, "STILLUP_ADMIN_EMAIL=") {
		i.env = append(i.env, "STILLUP_ADMIN_EMAIL="+Email, "STILLUP_ADMIN_PASSWORD="+Password, "STILLUP_ADMIN_API_KEY="+APIKey)
	}
	i.env = append(i.env, settings...)
	return i
}

// Command prepares a run of the binary with the instance's settings and API key.
func (i *Instance) Command(args ...string) *exec.Cmd {
	i.T.Helper()
	binary, err := build()
	if err != nil {
		i.T.Fatalf("%v", err)
	}
	cmd := exec.Command(binary, args...)
	cmd.Env = append(slices.Clone(i.env), "STILLUP_API_KEY="+i.Key)
	cmd.Dir = filepath.Dir(i.DataDir)
	return cmd
}

var buildFolder string

var build = sync.OnceValues(func() (binary string, err error) {
	buildFolder, err = os.MkdirTemp("", "stillup-binary-")
	if err != nil {
		return "", err
	}
	binary = filepath.Join(buildFolder, "stillup")
	if out, err := exec.Command("go", "build", "-o", binary, "stillup").CombinedOutput(); err != nil {
		return "", fmt.Errorf("build the binary: %w\n%s", err, out)
	}
	return binary, os.Chmod(buildFolder, 0o755)
})

// RemoveBinary tidies up once no instance is left.
func RemoveBinary() { _ = os.RemoveAll(buildFolder) }

var takenAddrs sync.Map

// FreeAddr is a loopback address that nothing listens on, and that no other caller was given.
func FreeAddr() string {
	for {
		// Below the ephemeral range, so that no outgoing connection takes it meanwhile.
		addr := fmt.Sprintf("127.0.0.1:%d", 10_000+time.Now().UnixNano()%20_000)
		if _, taken := takenAddrs.LoadOrStore(addr, true); taken {
			continue
		}
		if listener, err := net.Listen("tcp", addr); err == nil {
			listener.Close()
			return addr
		}
	}
}

// Eventually waits until done reports true.
func Eventually(t T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Timeout); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
