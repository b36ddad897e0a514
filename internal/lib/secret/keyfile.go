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
	return strings.TrimSpace(string(raw)), err
}

// WriteKey keeps the key in the data folder. It is on disk before anything is
// sealed with it, since a lost key loses every stored secret.
func WriteKey(dataDir, key string) error {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dataDir, keyFileName+".*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = fmt.Fprintln(file, key)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), filepath.Join(dataDir, keyFileName))
}
