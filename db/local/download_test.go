//go:build unix

package local

import (
	"crypto/sha512"
	"encoding/base64"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
)

// packageOnDisk is a package that the real npm client packs from a folder,
// which it allows in place of a version.
func packageOnDisk(t *testing.T) npmPackage {
	t.Helper()
	source := t.TempDir()
	must(t, os.WriteFile(filepath.Join(source, "package.json"), []byte(`{"name":"engine","version":"1.0.0"}`), 0o644))
	must(t, os.WriteFile(filepath.Join(source, "program"), []byte("content"), 0o644))
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("XDG_CACHE_HOME", home)
	t.Setenv("npm_config_offline", "true")
	t.Setenv("npm_config_update_notifier", "false")

	pack := exec.Command("npm", "pack", source)
	pack.Dir = home
	must(t, pack.Run())
	archive, err := os.ReadFile(filepath.Join(home, "engine-1.0.0.tgz"))
	must(t, err)
	sum := sha512.Sum512(archive)
	return npmPackage{title: "Engine", name: "engine", version: "file:" + source, hash: "sha512-" + base64.StdEncoding.EncodeToString(sum[:])}
}

func TestConcurrentFetchesUnpackOnce(t *testing.T) {
	p := packageOnDisk(t)
	unpacked := make(chan struct{}, 3)
	p.finish = func(*os.Root) error {
		unpacked <- struct{}{}
		return nil
	}
	var fetches errgroup.Group
	for range cap(unpacked) {
		fetches.Go(func() error {
			dir, err := p.fetch(t.Context())
			if err != nil {
				return err
			}
			_, err = os.Stat(filepath.Join(dir, "program"))
			return err
		})
	}
	must(t, fetches.Wait())
	if len(unpacked) != 1 {
		t.Errorf("unpacked %d times", len(unpacked))
	}
}

func TestAPackageWithAnotherHashIsNotKept(t *testing.T) {
	p := packageOnDisk(t)
	p.hash = "sha512-other"
	if _, err := p.fetch(t.Context()); err == nil || !strings.Contains(err.Error(), "pinned hash") {
		t.Errorf("got %v", err)
	}
	dir, err := p.folder()
	must(t, err)
	if exists(dir) || exists(dir+".partial") {
		t.Error("the package is in the cache")
	}
}

func TestMissingNpmSaysWhatToInstall(t *testing.T) {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "PATH"} {
		t.Setenv(name, t.TempDir())
	}
	_, err := npmPackage{name: "engine", version: "1"}.fetch(t.Context())
	if err == nil || !strings.Contains(err.Error(), "install npm") {
		t.Errorf("got %v", err)
	}
}

func TestDownloadedPostgresRuns(t *testing.T) {
	installed := postgresFolders
	t.Cleanup(func() { postgresFolders = installed })
	postgresFolders = nil
	bin, err := downloadPostgres(t.Context())
	must(t, err)
	if _, err := exec.LookPath("micromamba"); err == nil && !strings.Contains(bin, "conda-forge") {
		t.Errorf("micromamba is installed, yet the programs are %s", bin)
	}
	t.Setenv("PATH", t.TempDir())

	var major int
	engine := engines["postgres"].run(t, t.TempDir(), Throwaway())
	must(t, execute(engine.URL, "SELECT current_setting('server_version_num')::int / 10000 WHERE lower('É') = 'é'", &major))
	if major != downloadedPostgres {
		t.Errorf("version %d is running", major)
	}
}

func TestLibraryLinksAreRestored(t *testing.T) {
	root, err := os.OpenRoot(t.TempDir())
	must(t, err)
	defer root.Close()
	must(t, root.MkdirAll("native/lib", 0o755))
	must(t, root.WriteFile("native/lib/libpq.so.5.17", []byte("library"), 0o644))
	must(t, root.WriteFile("native/pg-symlinks.json", []byte(`[{"source":"native/lib/libpq.so.5.17","target":"native/lib/libpq.so.5"}]`), 0o644))
	must(t, restoreSymlinks(root))
	if content, err := root.ReadFile("native/lib/libpq.so.5"); string(content) != "library" {
		t.Errorf("read %q through the link: %v", content, err)
	}
}
