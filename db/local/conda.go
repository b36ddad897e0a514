package local

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// condaPackage is conda-forge's build of an engine. It is fetched with
// micromamba, which knows the user's mirror and checks each file's hash.
type condaPackage struct {
	title, name, version string
	// public puts it where other accounts can read it.
	public bool
}

func (p condaPackage) fetch(ctx context.Context) (string, error) {
	dir, err := cacheFolder("conda-forge-"+p.name+"-"+p.version, p.public)
	if err != nil {
		return "", err
	}
	// The programs contain their own path, so they cannot be installed elsewhere and then moved.
	complete := dir + ".complete"
	if !exists(dir) {
		os.Remove(complete)
	}
	return dir, downloadOnce(ctx, p.title, complete, func(ctx context.Context, staging string) error {
		if err := p.install(ctx, dir, staging); err != nil {
			return err
		}
		return os.WriteFile(complete, nil, 0o644)
	})
}

func (p condaPackage) install(ctx context.Context, dir, staging string) error {
	micromamba, err := exec.LookPath("micromamba")
	if err != nil {
		return err
	}
	if err := os.RemoveAll(dir); err != nil {
		return fmt.Errorf("remove an unfinished installation: %w", err)
	}
	spec := p.name + "=" + p.version
	slog.Info("downloading "+p.title+" from conda-forge (only needed once)", "package", spec, "into", dir)
	cmd := exec.CommandContext(ctx, micromamba, "create", "--yes", "--quiet", "--root-prefix", staging, "--prefix", dir,
		"--override-channels", "--channel", "conda-forge", "--always-copy", spec)
	cmd.WaitDelay = time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("micromamba create %s: %w: %s", spec, err, tail(output))
	}
	return filepath.WalkDir(dir, makeReadable)
}

// makeReadable undoes a strict umask, which would hide the files from the account that runs them.
func makeReadable(path string, entry fs.DirEntry, err error) error {
	if err != nil {
		return err
	}
	if entry.Type() == fs.ModeSymlink {
		return nil
	}
	return os.Chmod(path, 0o755)
}
