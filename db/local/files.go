package local

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	mathrand "math/rand/v2"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	// appName names the user and the database in both engines.
	appName  = "stillup"
	loopback = "127.0.0.1"

	// Ports lie below the range that systems give to outgoing connections, so
	// that a check cannot take one while its engine restarts.
	firstPort = 20000
	portCount = 12000

	maxLogBytes = 16 << 20
)

// ErrNotRunning means that no process runs that engine in the data folder.
var ErrNotRunning = errors.New("no local database is running in the data folder")

type kind struct{ name, title, query string }

var (
	postgresKind   = kind{name: "postgres", title: "PostgreSQL", query: "sslmode=disable"}
	clickHouseKind = kind{name: "clickhouse", title: "ClickHouse"}
)

// address outlives restarts, so that processes which found it keep working.
type address struct {
	Port     int    `json:"port"`
	Password string `json:"password"`
}

func (k kind) url(a address, database string) string {
	u := url.URL{
		Scheme:   k.name,
		User:     url.UserPassword(appName, a.Password),
		Host:     hostPort(a.Port),
		Path:     "/" + database,
		RawQuery: k.query,
	}
	return u.String()
}

// files names one engine's share of the data folder.
type files struct {
	kind
	dataDir string
}

func openFiles(k kind, dataDir string) (files, error) {
	dir, err := makeDataFolder(dataDir)
	return files{kind: k, dataDir: dir}, err
}

func (f files) dir() string         { return filepath.Join(f.dataDir, f.name) }
func (f files) log() string         { return f.dir() + ".log" }
func (f files) pid() string         { return f.dir() + ".pid" }
func (f files) addressFile() string { return f.dir() + ".json" }

// ownerLock is held by the process that supervises the engine.
func (f files) ownerLock() string { return f.dir() + ".lock" }

// aliveLock is held by every process of the engine itself.
func (f files) aliveLock() string { return f.dir() + ".alive" }

// FindPostgres returns the URL of the PostgreSQL that another process runs in
// the data folder, or ErrNotRunning.
func FindPostgres(dataDir string) (string, error) {
	return files{kind: postgresKind, dataDir: dataDir}.find()
}

// FindClickHouse is FindPostgres for ClickHouse.
func FindClickHouse(dataDir string) (string, error) {
	return files{kind: clickHouseKind, dataDir: dataDir}.find()
}

// PostgresPID is the process id of the running postmaster, from postgres.pid.
func PostgresPID(dataDir string) (int, error) {
	return files{kind: postgresKind, dataDir: dataDir}.readPID()
}

// ClickHousePID is the process id of the running engine, from clickhouse.pid.
func ClickHousePID(dataDir string) (int, error) {
	return files{kind: clickHouseKind, dataDir: dataDir}.readPID()
}

func (f files) find() (string, error) {
	if !isLocked(f.ownerLock()) {
		return "", ErrNotRunning
	}
	a, err := f.loadAddress()
	if errors.Is(err, fs.ErrNotExist) {
		return "", ErrNotRunning
	}
	if err != nil {
		return "", err
	}
	return f.url(a, appName), nil
}

func (f files) readPID() (int, error) {
	text, err := os.ReadFile(f.pid())
	if errors.Is(err, fs.ErrNotExist) || !isLocked(f.aliveLock()) {
		return 0, ErrNotRunning
	}
	if err != nil {
		return 0, fmt.Errorf("read the process id: %w", err)
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}

func (f files) loadAddress() (a address, err error) {
	text, err := os.ReadFile(f.addressFile())
	if err != nil {
		return a, fmt.Errorf("read the port and password: %w", err)
	}
	if err := json.Unmarshal(text, &a); err != nil {
		return a, fmt.Errorf("%s is damaged; delete it, and a new one will be generated: %w", f.addressFile(), err)
	}
	return a, nil
}

func (f files) loadOrCreateAddress() (address, error) {
	a, err := f.loadAddress()
	if !errors.Is(err, fs.ErrNotExist) {
		return a, err
	}
	a.Password = rand.Text()
	a.Port, err = pickPort()
	if err != nil {
		return a, err
	}
	return a, f.saveAddress(a)
}

func (f files) saveAddress(a address) error {
	text, err := json.Marshal(a)
	if err != nil {
		return fmt.Errorf("encode the port and password: %w", err)
	}
	return writeFile(f.addressFile(), text)
}

// writeFile replaces a private file in one step, so that readers and crashes
// never see half of it.
func writeFile(path string, content []byte) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if _, err := file.Write(content); err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func hostPort(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

func portFree(port int) bool {
	listener, err := net.Listen("tcp", hostPort(port))
	if err != nil {
		return false
	}
	return listener.Close() == nil
}

func pickPort() (int, error) {
	for range 100 {
		port := firstPort + mathrand.IntN(portCount)
		if portFree(port) {
			return port, nil
		}
	}
	return 0, fmt.Errorf("cannot listen on %s at any port from %d to %d", loopback, firstPort, firstPort+portCount-1)
}

// trimLog empties a log that has grown too long. The engine appends, so it
// carries on from the start of the file.
func trimLog(path string) {
	info, err := os.Stat(path)
	if err != nil {
		return
	}
	if info.Size() > maxLogBytes {
		_ = os.Truncate(path, 0) // tried again in a minute
	}
}

// lastLines is the end of a log on one line, for an error message.
func lastLines(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return err.Error()
	}
	defer file.Close()
	const window = 2048
	_, _ = file.Seek(-window, io.SeekEnd) // a shorter file is read from its start
	text, _ := io.ReadAll(io.LimitReader(file, window))
	return tail(text)
}

func tail(output []byte) string {
	lines := strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' || r == '\r' })
	return strings.Join(lines[max(0, len(lines)-4):], "; ")
}
