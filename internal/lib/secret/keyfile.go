package secret

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const keyFileName = "secret.key"

// ReadKey returns the key kept in the data folder, or "" when there is none.
func ReadKey(dataDir string) (string, error) {
	raw, err := os.ReadFile(filepath.Join(dataDir, keyFileName))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	if err != nil {
		return "", fmt.Errorf("read secret key: %w", err)
	}
	return strings.TrimSpace(string(raw)), nil
}

// WriteKey keeps the key in the data folder. It is on disk before anything is
// sealed with it, since a lost key loses every stored secret.
func WriteKey(dataDir, key string) error {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return fmt.Errorf("create data folder: %w", err)
	}
	file, err := os.CreateTemp(dataDir, keyFileName+".*")
	if err != nil {
		return fmt.Errorf("create secret key file: %w", err)
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if _, err := fmt.Fprintln(file, key); err != nil {
		return fmt.Errorf("write secret key: %w", err)
	}
	if err := file.Sync(); err != nil {
		return fmt.Errorf("sync secret key file: %w", err)
	}
	if err := file.Close(); err != nil {
		return fmt.Errorf("close secret key file: %w", err)
	}
	if err := os.Rename(file.Name(), filepath.Join(dataDir, keyFileName)); err != nil {
		return fmt.Errorf("move secret key file into place: %w", err)
	}
	return nil
}
