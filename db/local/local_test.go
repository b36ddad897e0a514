//go:build unix

package local

import (
	"bufio"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
)

// These variables turn the test binary into a stand-in for the app.
const (
	appEngineVariable = "TEST_APP_ENGINE"
	appDataVariable   = "TEST_APP_DATA"
)

func TestMain(m *testing.M) {
	RunChild()
	if name := os.Getenv(appEngineVariable); name != "" {
		runApp(engines[name], os.Getenv(appDataVariable))
	}
	os.Exit(m.Run())
}

type engineUnderTest struct {
	start       func(context.Context, string, ...Option) (*Engine, error)
	find        func(string) (string, error)
	pid         func(string) (int, error)
	createTable string
}

var engines = map[string]engineUnderTest{
	"postgres": {
		start:       StartPostgres,
		find:        FindPostgres,
		pid:         PostgresPID,
		createTable: "CREATE TABLE kept (n int)",
	},
	"clickhouse": {
		start:       StartClickHouse,
		find:        FindClickHouse,
		pid:         ClickHousePID,
		createTable: "CREATE TABLE kept (n int) ENGINE = MergeTree ORDER BY n",
	},
}

func eachEngine(t *testing.T, test func(t *testing.T, e engineUnderTest, dir string)) {
	for name, e := range engines {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Closed to other users, too long for a socket, and awkward in a shell.
			parent := t.TempDir()
			must(t, os.Chmod(parent, 0o700))
			test(t, e, filepath.Join(parent, strings.Repeat("it's a long name ", 10)))
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(probeInterval) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (e engineUnderTest) run(t *testing.T, dir string, opts ...Option) *Engine {
	t.Helper()
	engine, err := e.start(t.Context(), dir, opts...)
	must(t, err)
	t.Cleanup(engine.Stop)
	return engine
}

func execute(address, statement string, into ...any) error {
	driver := "clickhouse"
	if strings.HasPrefix(address, "postgres") {
		driver = "pgx"
	}
	db, err := sql.Open(driver, address)
	if err != nil {
		return err
	}
	defer db.Close()
	if len(into) > 0 {
		return db.QueryRow(statement).Scan(into...)
	}
	_, err = db.Exec(statement)
	return err
}

func (e engineUnderTest) write(t *testing.T, address string) {
	t.Helper()
	must(t, execute(address, e.createTable))
	must(t, execute(address, "INSERT INTO kept SELECT 7"))
}

func isKept(address string) bool {
	var n int32
	return execute(address, "SELECT n FROM kept", &n) == nil && n == 7
}

func runApp(e engineUnderTest, dir string) {
	engine, err := e.start(context.Background(), dir)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(engine.URL)
	_, _ = io.Copy(io.Discard, os.Stdin) // until the test ends
	engine.Stop()
	os.Exit(0)
}

func startApp(t *testing.T, dir string) (app *exec.Cmd, address string) {
	t.Helper()
	app = exec.Command(os.Args[0])
	app.Env = append(os.Environ(), appEngineVariable+"="+filepath.Base(t.Name()), appDataVariable+"="+dir)
	app.Stderr = os.Stderr
	stdin, err := app.StdinPipe()
	must(t, err)
	stdout, err := app.StdoutPipe()
	must(t, err)
	must(t, app.Start())
	t.Cleanup(func() {
		stdin.Close()
		_ = app.Wait() // most tests kill it
	})
	address, err = bufio.NewReader(stdout).ReadString('\n')
	must(t, err)
	return app, strings.TrimSpace(address)
}

func TestEngineEndsWithAKilledAppAndKeepsItsData(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engineUnderTest, dir string) {
		app, address := startApp(t, dir)
		e.write(t, address)
		must(t, app.Process.Kill())

		// This start can only succeed once the old engine has ended by itself.
		again := e.run(t, dir)
		if again.URL != address || !isKept(address) {
			t.Error("the address or the data changed")
		}
	})
}

func TestKilledEngineComesBackAtTheSameAddress(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engineUnderTest, dir string) {
		engine := e.run(t, dir, Throwaway())
		e.write(t, engine.URL)
		if strings.HasPrefix(engine.URL, "postgres") {
			must(t, execute(engine.URL, "CHECKPOINT")) // a throwaway engine commits lazily
		}
		first, err := e.pid(dir)
		must(t, err)
		must(t, syscall.Kill(first, syscall.SIGKILL))
		eventually(t, "a new process with the data", func() bool {
			pid, err := e.pid(dir)
			return err == nil && pid != first && isKept(engine.URL)
		})
	})
}

func TestOtherProcessesFindTheEngineButCannotStartIt(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engineUnderTest, dir string) {
		engine := e.run(t, dir, Throwaway())
		found, err := e.find(dir)
		must(t, err)
		if found != engine.URL {
			t.Errorf("found %q", found)
		}
		if _, err := e.start(t.Context(), dir); !errors.Is(err, ErrInUse) {
			t.Errorf("a second start gave %v", err)
		}
		engine.Stop()
		if _, err := e.find(dir); !errors.Is(err, ErrNotRunning) {
			t.Errorf("after Stop, got %v", err)
		}
	})
}

func TestCtrlCDoesNotReachTheEngineAndStopEndsEvenAFrozenOne(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engineUnderTest, dir string) {
		engine := e.run(t, dir, Throwaway())
		pid, err := e.pid(dir)
		must(t, err)
		group, err := syscall.Getpgid(pid)
		must(t, err)
		if group == syscall.Getpgrp() {
			t.Error("the engine is in the app's process group")
		}
		must(t, syscall.Kill(pid, syscall.SIGSTOP))
		engine.Stop()
		if err := syscall.Kill(pid, 0); !errors.Is(err, syscall.ESRCH) {
			t.Errorf("it is still there: %v", err)
		}
	})
}

func TestDataSurvivesATakenPortAndALostPassword(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engineUnderTest, dir string) {
		engine := e.run(t, dir, Throwaway())
		e.write(t, engine.URL)
		engine.Stop()

		other, err := net.Listen("tcp", hostPort(engine.address.Port))
		must(t, err)
		defer other.Close()
		engine = e.run(t, dir)
		if !isKept(engine.URL) {
			t.Error("the data was lost when the port changed")
		}
		engine.Stop()

		must(t, os.Remove(engine.files.addressFile()))
		if !isKept(e.run(t, dir).URL) {
			t.Error("the data was lost when the password was reset")
		}
	})
}

func TestLoginsWithoutThePasswordReadNothingAndHarmNothing(t *testing.T) {
	eachEngine(t, func(t *testing.T, e engineUnderTest, dir string) {
		engine := e.run(t, dir, Throwaway())
		e.write(t, engine.URL)
		u, err := url.Parse(engine.URL)
		must(t, err)
		before, err := e.pid(dir)
		must(t, err)
		for _, u.User = range []*url.Userinfo{url.User(appName), url.UserPassword(appName, "wrong"), url.User("default"), url.User("postgres")} {
			if isKept(u.String()) {
				t.Errorf("%s can read it", u.User)
			}
		}
		after, err := e.pid(dir)
		must(t, err)
		if after != before || !isKept(engine.URL) {
			t.Error("the engine did not stay up")
		}
	})
}

func TestClickHousesOpenUserCannotReadFiles(t *testing.T) {
	dir := t.TempDir()
	u, err := url.Parse(engines["clickhouse"].run(t, dir, Throwaway()).URL)
	must(t, err)
	u.User = url.User("default")
	note := filepath.Join(dir, "note")
	must(t, os.WriteFile(note, []byte("private"), 0o600))
	err = execute(u.String(), "SELECT * FROM file('"+note+"', RawBLOB)", new(string))
	if err == nil || !strings.Contains(err.Error(), "Not enough privileges") {
		t.Errorf("got %v", err)
	}
}

func TestLockKeepsASecondServerOutUntilReleased(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	release, err := Lock(t.Context(), dir)
	must(t, err)
	if _, err := Lock(t.Context(), dir); !errors.Is(err, ErrInUse) {
		t.Errorf("got %v", err)
	}
	release()
	release, err = Lock(t.Context(), dir)
	must(t, err)
	release()
}

func TestStartSaysWhyItFailed(t *testing.T) {
	dir := t.TempDir()
	must(t, os.MkdirAll(filepath.Join(dir, "postgres", "data"), 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "postgres", "data", "PG_VERSION"), []byte("99\n"), 0o600))
	if _, err := StartPostgres(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "made by PostgreSQL 99") {
		t.Errorf("got %v", err)
	}

	library := filepath.Join(dir, "empty.so")
	must(t, os.WriteFile(library, nil, 0o600))
	t.Setenv("CHDB_LIB_PATH", library)
	if _, err := StartClickHouse(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "empty.so") {
		t.Errorf("got %v", err)
	}
}
