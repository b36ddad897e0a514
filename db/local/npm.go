package local

import (
	"archive/tar"
	"context"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
)

const progressInterval = 2 * time.Second

// npmPackage is an engine that is fetched with the npm client, which knows
// the user's mirror, proxy and certificates.
type npmPackage struct {
	title, name, version string
	// hash is in npm's "integrity" form. Without one, only npm's own check
	// against the registry applies.
	hash      string
	megabytes int64
	// public puts it where other accounts can read it.
	public bool
	finish func(*os.Root) error
}

func npmPlatform() string {
	return runtime.GOOS + "-" + strings.Replace(runtime.GOARCH, "amd64", "x64", 1)
}

func (p npmPackage) folder() (string, error) {
	return cacheFolder(strings.ReplaceAll(strings.TrimPrefix(p.name, "@")+"-"+p.version, "/", "-"), p.public)
}

// fetch returns the unpacked package's folder, which appears in one step.
func (p npmPackage) fetch(ctx context.Context) (string, error) {
	dir, err := p.folder()
	if err != nil {
		return "", err
	}
	return dir, downloadOnce(ctx, p.title, dir, func(ctx context.Context, staging string) error {
		archive, err := p.download(ctx, staging)
		if err != nil {
			return err
		}
		if err := p.verify(archive); err != nil {
			return err
		}
		slog.Info("unpacking "+p.title, "into", dir)
		unpacked := filepath.Join(staging, "package")
		if err := p.unpack(archive, unpacked); err != nil {
			return fmt.Errorf("unpack %s: %w", p.name, err)
		}
		return os.Rename(unpacked, dir)
	})
}

func (p npmPackage) download(ctx context.Context, staging string) (string, error) {
	if _, err := exec.LookPath("npm"); err != nil {
		return "", errors.New("npm is needed for the download; install npm (apt install npm, brew install node)")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	slog.Info("downloading "+p.title+" (only needed once)", "package", p.name+"@"+p.version, "size_mb", p.megabytes)
	go p.reportProgress(ctx)
	cmd := exec.CommandContext(ctx, "npm", "pack", "--ignore-scripts", "--loglevel=error", p.name+"@"+p.version)
	cmd.Dir = staging
	cmd.WaitDelay = time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("npm pack %s@%s: %w: %s", p.name, p.version, err, tail(output))
	}
	archives, _ := fs.Glob(os.DirFS(staging), "*.tgz") // the pattern is well formed
	if len(archives) != 1 {
		return "", fmt.Errorf("npm pack %s left %d archives, not one", p.name, len(archives))
	}
	return filepath.Join(staging, archives[0]), nil
}

// reportProgress watches the file that npm is filling, because npm reports no progress.
func (p npmPackage) reportProgress(ctx context.Context) {
	began := time.Now()
	cache, _ := exec.CommandContext(ctx, "npm", "config", "get", "cache").Output() // without it, progress stays at 0
	incoming := filepath.Join(strings.TrimSpace(string(cache)), "_cacache", "tmp")
	var received int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(progressInterval):
		}
		entries, _ := os.ReadDir(incoming)
		for _, entry := range entries {
			info, err := entry.Info()
			if err != nil {
				continue // npm has moved it
			}
			if info.ModTime().After(began) {
				received = max(received, info.Size()/1e6)
			}
		}
		slog.Info("downloading "+p.title, "received_mb", received, "size_mb", p.megabytes, "elapsed", time.Since(began).Round(time.Second))
	}
}

func (p npmPackage) verify(archive string) error {
	if p.hash == "" {
		slog.Warn("no hash is pinned for this platform, relying on npm's check", "package", p.name)
		return nil
	}
	file, err := os.Open(archive)
	if err != nil {
		return fmt.Errorf("verify %s: %w", p.name, err)
	}
	defer file.Close()
	sum := sha512.New()
	if _, err := io.Copy(sum, file); err != nil {
		return fmt.Errorf("verify %s: %w", p.name, err)
	}
	got := "sha512-" + base64.StdEncoding.EncodeToString(sum.Sum(nil))
	if got != p.hash {
		return fmt.Errorf("%s@%s does not match its pinned hash: check your npm mirror", p.name, p.version)
	}
	return nil
}

func (p npmPackage) unpack(archive, dir string) error {
	file, err := os.Open(archive)
	if err != nil {
		return err
	}
	defer file.Close()
	inflated, err := gzip.NewReader(file)
	if err != nil {
		return fmt.Errorf("decompress the archive: %w", err)
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	entries := tar.NewReader(inflated)
	for {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return fmt.Errorf("read the next file: %w", err)
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		if err := unpackFile(root, strings.TrimPrefix(header.Name, "package/"), entries); err != nil {
			return fmt.Errorf("extract %s: %w", header.Name, err)
		}
	}
	if p.finish == nil {
		return nil
	}
	return p.finish(root)
}

// unpackFile sets permissions explicitly, because a strict umask would hide the files
// from the account that runs them.
func unpackFile(root *os.Root, name string, content io.Reader) error {
	if err := root.MkdirAll(path.Dir(name), 0o755); err != nil {
		return err
	}
	file, err := root.Create(name)
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := io.Copy(file, content)
	if err != nil {
		return err
	}
	const large = 1 << 20 // large files are the most likely to be truncated by a power failure
	if size > large {
		if err := file.Sync(); err != nil {
			return err
		}
	}
	if err := file.Close(); err != nil {
		return err
	}
	for ; name != "."; name = path.Dir(name) {
		if err := root.Chmod(name, 0o755); err != nil {
			return err
		}
	}
	return root.Chmod(".", 0o755)
}
