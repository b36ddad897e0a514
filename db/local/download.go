package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"
)

const (
	downloadTimeout = 30 * time.Minute
	publicCache     = "/var/cache/stillup"
)

// cacheFolder is where a download of that name is kept. Other accounts can
// read a public one.
func cacheFolder(name string, public bool) (string, error) {
	if public {
		if err := os.MkdirAll(publicCache, 0o755); err != nil {
			return "", fmt.Errorf("create the cache folder: %w", err)
		}
		return filepath.Join(publicCache, name), os.Chmod(publicCache, 0o755)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is no cache folder to download into: %w", err)
	}
	cache = filepath.Join(cache, appName)
	return filepath.Join(cache, name), os.MkdirAll(cache, 0o755)
}

// downloadOnce calls download to create result, unless that exists or another
// process is already downloading it. The staging folder starts empty and is removed afterwards.
func downloadOnce(ctx context.Context, title, result string, download func(ctx context.Context, staging string) error) error {
	if exists(result) {
		return nil
	}
	lock, err := lockWithin(ctx, result+".lock", 0)
	if errors.Is(err, errLocked) {
		slog.Info("waiting for another process to download " + title)
		lock, err = lockWithin(ctx, result+".lock", downloadTimeout)
	}
	if err != nil {
		return fmt.Errorf("lock the download of %s: %w", title, err)
	}
	defer lock.Close()
	if exists(result) {
		return nil
	}
	staging := result + ".partial"
	defer os.RemoveAll(staging)
	if err := os.RemoveAll(staging); err != nil {
		return fmt.Errorf("remove an unfinished download: %w", err)
	}
	if err := os.Mkdir(staging, 0o700); err != nil {
		return fmt.Errorf("create the download folder: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	return download(ctx, staging)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
