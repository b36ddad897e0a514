package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const (
	// A killed process keeps its locks until the kernel has torn it down.
	claimTimeout = 2 * time.Second
	exitTimeout  = stopTimeout + 10*time.Second
)

// ErrInUse means that another process holds the data folder or that engine.
var ErrInUse = errors.New("another Stillup is using the data folder")

// Lock keeps a second server off the data folder, which it creates if necessary,
// until release is called or the process ends. Each engine also has a lock of
// its own, so starting one is safe without this.
func Lock(ctx context.Context, dataDir string) (release func(), err error) {
	dir, err := makeDataFolder(dataDir)
	if err != nil {
		return nil, err
	}
	file, err := claim(ctx, filepath.Join(dir, "server.lock"))
	if err != nil {
		return nil, err
	}
	return func() { file.Close() }, nil
}

func claim(ctx context.Context, path string) (*os.File, error) {
	file, err := lockWithin(ctx, path, claimTimeout)
	if errors.Is(err, errLocked) {
		return nil, fmt.Errorf("%w %s: stop it, or set STILLUP_DATA to another folder", ErrInUse, filepath.Dir(path))
	}
	return file, err
}

// awaitPreviousExit returns once the last process of an earlier run is gone.
// The caller hands the lock on to the next run.
func (f files) awaitPreviousExit(ctx context.Context) (*os.File, error) {
	file, err := lockWithin(ctx, f.aliveLock(), exitTimeout)
	if errors.Is(err, errLocked) {
		return nil, fmt.Errorf("the previous process is still running; stop the process named in %s", f.pid())
	}
	return file, err
}

var errLocked = errors.New("locked by another process")

// lockWithin takes a lock that lasts until every copy of the file, in this
// process and its children, is closed.
func lockWithin(ctx context.Context, path string, timeout time.Duration) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("open the lock file: %w", err)
	}
	deadline := time.Now().Add(timeout)
	for {
		err := tryLock(file, true)
		if err == nil {
			return file, nil
		}
		if ctx.Err() != nil {
			err = ctx.Err()
		}
		if !errors.Is(err, errLocked) || time.Now().After(deadline) {
			file.Close()
			return nil, err
		}
		time.Sleep(probeInterval)
	}
}

func isLocked(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return errors.Is(tryLock(file, false), errLocked)
}
