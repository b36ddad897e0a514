// Package testenv gives tests real databases. Each engine starts once a test
// process, on first use, and every test gets a database of its own.
package testenv

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"stillup/db/local"
)

const folderPattern = "stillup-testenv-*"

var (
	mainCalled bool
	databases  atomic.Int64

	cleanupsMu sync.Mutex
	cleanups   []func()
)

// Main is the body of TestMain in every package that uses a database.
func Main(m *testing.M) {
	local.RunChild()
	mainCalled = true
	code := m.Run()
	cleanupsMu.Lock()
	for i := len(cleanups) - 1; i >= 0; i-- {
		cleanups[i]()
	}
	os.Exit(code)
}

// AtExit runs cleanup after the last test, before the engines started so far stop.
func AtExit(cleanup func()) {
	cleanupsMu.Lock()
	defer cleanupsMu.Unlock()
	cleanups = append(cleanups, cleanup)
}

var dataFolder = sync.OnceValues(func() (string, error) {
	if !mainCalled {
		return "", errors.New("this package needs: func TestMain(m *testing.M) { testenv.Main(m) }")
	}
	removeAbandonedFolders()
	dir, err := os.MkdirTemp("", folderPattern)
	if err != nil {
		return "", err
	}
	release, err := local.Lock(context.Background(), dir)
	if err != nil {
		return "", err
	}
	AtExit(func() {
		release()
		os.RemoveAll(dir)
	})
	return dir, nil
})

// removeAbandonedFolders tidies up after test processes that panicked or were killed.
func removeAbandonedFolders() {
	noWaiting, cancel := context.WithCancel(context.Background())
	cancel()
	dirs, _ := filepath.Glob(filepath.Join(os.TempDir(), folderPattern)) // the pattern is well formed
	for _, dir := range dirs {
		info, err := os.Lstat(dir)
		if err != nil || !info.IsDir() || time.Since(info.ModTime()) < time.Minute {
			continue
		}
		if release, err := local.Lock(noWaiting, dir); err == nil {
			os.RemoveAll(dir)
			release()
		}
	}
}

func startEngine(start func(context.Context, string, ...local.Option) (*local.Engine, error)) (*url.URL, error) {
	dir, err := dataFolder()
	if err != nil {
		return nil, err
	}
	engine, err := start(context.Background(), dir, local.Throwaway())
	if err != nil {
		return nil, err
	}
	AtExit(engine.Stop)
	return url.Parse(engine.URL)
}

func newDatabaseName() string { return fmt.Sprintf("test_%d", databases.Add(1)) }

func withDatabase(server *url.URL, name string) string {
	u := *server
	u.Path = "/" + name
	return u.String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("testenv: %v", err)
	}
}
