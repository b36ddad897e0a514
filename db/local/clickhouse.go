package local

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ebitengine/purego"
)

const (
	// chDB is ClickHouse built as a library.
	chdbVersion = "26.7.3-stable.1"
	chdbLibrary = "libchdb.so"

	// The library has no server mode: this query opens the port and never ends.
	serveForever = "SYSTEM START LISTEN TCP; SELECT sleep(3) FROM system.numbers SETTINGS max_block_size=1 FORMAT Null"
)

var chdbHashes = map[string]string{
	"linux-x64": "sha512-XP97mMqnc5tZpKQywR8N7cLTsHNiTmHr30pC5mzo3jWmukjKn2IBa60c2B/gWUNcuFjOMjWoorQICCqBVj5wpw==",
}

var (
	//go:embed clickhouse_config.xml
	clickHouseConfig string
	//go:embed clickhouse_users.xml
	clickHouseUsers string
)

// StartClickHouse runs ClickHouse in the data folder. It fails with ErrInUse
// if another process runs it already.
func StartClickHouse(ctx context.Context, dataDir string, opts ...Option) (*Engine, error) {
	return start(ctx, clickHouseKind, dataDir, func(f files) (driver, error) {
		library, err := findChdb(ctx)
		if err != nil {
			return nil, err
		}
		c := &clickHouse{options: applyOptions(opts), clickHouseSpec: clickHouseSpec{Library: library, Folder: f.dir()}}
		return c, os.MkdirAll(f.dir(), 0o700)
	})
}

func findChdb(ctx context.Context) (string, error) {
	if path := os.Getenv("CHDB_LIB_PATH"); path != "" {
		inside := filepath.Join(path, chdbLibrary)
		if exists(inside) {
			path = inside
		}
		if !exists(path) {
			return "", fmt.Errorf("CHDB_LIB_PATH names %s, which does not exist", path)
		}
		return filepath.Abs(path)
	}
	for _, dir := range []string{"/usr/local/lib", "/usr/lib", "/opt/homebrew/lib"} {
		path := filepath.Join(dir, chdbLibrary)
		if exists(path) {
			return path, nil
		}
	}
	name := "@chdb/lib-" + npmPlatform()
	if runtime.GOOS == "linux" {
		name += "-gnu"
	}
	chdb := npmPackage{title: "ClickHouse", name: name, version: chdbVersion, hash: chdbHashes[npmPlatform()], megabytes: 178}
	dir, err := chdb.fetch(ctx)
	if err != nil {
		return "", fmt.Errorf("%w; or set CHDB_LIB_PATH or CLICKHOUSE_URL", err)
	}
	return filepath.Join(dir, chdbLibrary), nil
}

type clickHouse struct {
	options
	clickHouseSpec
}

func (c *clickHouse) prepare(_ context.Context, a address, _ *os.File) (childSpec, error) {
	fill := strings.NewReplacer(
		"{password_sha256}", fmt.Sprintf("%x", sha256.Sum256([]byte(a.Password))),
		"{durable}", strconv.FormatBool(!c.throwaway),
	)
	if err := writeFile(filepath.Join(c.Folder, "config.xml"), []byte(fill.Replace(clickHouseConfig))); err != nil {
		return childSpec{}, fmt.Errorf("write config.xml: %w", err)
	}
	if err := writeFile(filepath.Join(c.Folder, "users.xml"), []byte(fill.Replace(clickHouseUsers))); err != nil {
		return childSpec{}, fmt.Errorf("write users.xml: %w", err)
	}
	spec := c.clickHouseSpec
	spec.Port = a.Port
	return childSpec{ClickHouse: &spec}, nil
}

func (c *clickHouse) probe(ctx context.Context, a address) error {
	options, err := clickhouse.ParseDSN(clickHouseKind.url(a, "system"))
	if err != nil {
		return err
	}
	options.DialTimeout = probeTimeout
	conn, err := clickhouse.Open(options)
	if err != nil {
		return fmt.Errorf("connect to ClickHouse: %w", err)
	}
	defer conn.Close()
	err = conn.Exec(ctx, "CREATE DATABASE IF NOT EXISTS "+appName+" ENGINE = Atomic")
	const authenticationFailed = 516
	if refusal, ok := errors.AsType[*clickhouse.Exception](err); ok && refusal.Code == authenticationFailed {
		return errWrongPassword
	}
	return err
}

type clickHouseSpec struct {
	Library string
	Folder  string
	Port    int
}

// run is the child's side: it becomes the engine.
func (s *clickHouseSpec) run(pidFile string, parentGone <-chan struct{}) error {
	go func() {
		<-parentGone
		os.Exit(0) // every acknowledged insert is on disk, and merges resume
	}()
	if err := os.Chdir(s.Folder); err != nil {
		return err
	}
	if err := writePID(pidFile, os.Getpid()); err != nil {
		fmt.Fprintln(os.Stderr, err) // a full disk must not keep the engine down
	}
	library, err := openLibrary(s.Library)
	if err != nil {
		return fmt.Errorf("load the ClickHouse library: %w", err)
	}
	var query func(argc int32, argv **byte) uintptr
	var resultError func(result uintptr) string
	purego.RegisterLibFunc(&query, library, "chdb_query_cmdline")
	purego.RegisterLibFunc(&resultError, library, "chdb_result_error")

	args := []string{
		"clickhouse", "--path=" + filepath.Join(s.Folder, "data"), "--config-file=" + filepath.Join(s.Folder, "config.xml"),
		"--listen_host=" + loopback, "--tcp_port=" + strconv.Itoa(s.Port), "--query=" + serveForever,
		"--log-level=warning",
	}
	// Unless it is interactive, the library aborts when any connection ends in
	// an error, such as a wrong password.
	if err := attachTerminal(); err != nil {
		fmt.Fprintln(os.Stderr, "failed to attach a terminal, so a failed login will restart the engine:", err)
	} else {
		args = append(args, "--interactive", "--progress=off", "--progress-table=off", "--disable_suggestion")
	}
	var pinner runtime.Pinner
	defer pinner.Unpin()
	argv := make([]*byte, len(args)+1)
	for i, arg := range args {
		argv[i] = &append([]byte(arg), 0)[0]
		pinner.Pin(argv[i])
	}
	result := query(int32(len(args)), &argv[0])
	if result == 0 {
		return errors.New("the engine exited")
	}
	return fmt.Errorf("the engine exited: %s", resultError(result))
}
