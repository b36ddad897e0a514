package browser

import (
	"archive/tar"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
)

const axeVersion = "4.14.1"

var axeSource = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	archive := filepath.Join(cache, "stillup", "axe-core-"+axeVersion+".tgz")
	if _, err := os.Stat(archive); err != nil {
		if err := packAxe(archive); err != nil {
			return "", err
		}
	}
	return readMember(archive, "package/axe.min.js")
})

// packAxe downloads beside the archive and renames, because test processes run concurrently.
func packAxe(archive string) error {
	if err := os.MkdirAll(filepath.Dir(archive), 0o755); err != nil {
		return err
	}
	folder, err := os.MkdirTemp(filepath.Dir(archive), "axe-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	pack := exec.Command("npm", "pack", "axe-core@"+axeVersion)
	pack.Dir = folder
	if output, err := pack.CombinedOutput(); err != nil {
		return fmt.Errorf("npm pack: %w\n%s", err, output)
	}
	return os.Rename(filepath.Join(folder, filepath.Base(archive)), archive)
}

func readMember(archive, name string) (string, error) {
	file, err := os.Open(archive)
	if err != nil {
		return "", err
	}
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		return "", fmt.Errorf("decompress %s: %w", archive, err)
	}
	members := tar.NewReader(unpacked)
	for {
		header, err := members.Next()
		if err != nil {
			return "", fmt.Errorf("find %s in %s: %w", name, archive, err)
		}
		if header.Name == name {
			content, err := io.ReadAll(members)
			return string(content), err
		}
	}
}
