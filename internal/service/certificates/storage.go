package certificates

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/certmagic"
	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/secret"
)

const (
	// Obtaining a certificate takes seconds. A killed process blocks its domain for this long.
	lockLife = 5 * time.Minute
	lockPoll = 500 * time.Millisecond
)

// storage is certmagic's tree of files, shared by every process.
type storage struct {
	store *db.Store
	box   *secret.Box
	owner uuid.UUID
}

func (s *storage) Store(ctx context.Context, key string, value []byte) error {
	if err := s.store.StoreCertificateFile(ctx, key, s.box.Seal(value), s.store.Now()); err != nil {
		return fmt.Errorf("store certificate file %s: %w", key, err)
	}
	return nil
}

func (s *storage) Load(ctx context.Context, key string) ([]byte, error) {
	value, _, err := s.read(ctx, key)
	return value, err
}

func (s *storage) read(ctx context.Context, key string) ([]byte, time.Time, error) {
	row, err := s.store.LoadCertificateFile(ctx, key)
	if db.IsNoRows(err) {
		return nil, time.Time{}, fs.ErrNotExist
	}
	if err != nil {
		return nil, time.Time{}, fmt.Errorf("load certificate file %s: %w", key, err)
	}
	value, err := s.box.Open(row.Value)
	if err != nil {
		return nil, time.Time{}, fmt.Errorf("decrypt certificate file %s: %w", key, err)
	}
	return value, row.ModifiedAt, nil
}

func (s *storage) Delete(ctx context.Context, key string) error {
	if err := s.store.DeleteCertificateFiles(ctx, key); err != nil {
		return fmt.Errorf("delete certificate files under %s: %w", key, err)
	}
	return nil
}

func (s *storage) Exists(ctx context.Context, key string) bool {
	_, err := s.Stat(ctx, key)
	return err == nil
}

func (s *storage) Stat(ctx context.Context, key string) (certmagic.KeyInfo, error) {
	value, modified, err := s.read(ctx, key)
	if err == nil {
		return certmagic.KeyInfo{Key: key, Modified: modified, Size: int64(len(value)), IsTerminal: true}, nil
	}
	_, err = s.List(ctx, key, false)
	return certmagic.KeyInfo{Key: key}, err
}

func (s *storage) List(ctx context.Context, path string, recursive bool) ([]string, error) {
	folder := strings.TrimSuffix(path, "/") + "/"
	keys, err := s.store.ListCertificateFiles(ctx, folder)
	if err != nil {
		return nil, fmt.Errorf("list certificate files under %s: %w", folder, err)
	}
	if len(keys) == 0 {
		return nil, fs.ErrNotExist
	}
	if recursive {
		return keys, nil
	}
	for i, key := range keys {
		child, _, _ := strings.Cut(strings.TrimPrefix(key, folder), "/")
		keys[i] = folder + child
	}
	slices.Sort(keys)
	return slices.Compact(keys), nil
}

func (s *storage) Lock(ctx context.Context, name string) error {
	for {
		now := s.store.Now()
		taken, err := s.store.TakeCertificateLock(ctx, db.TakeCertificateLockParams{
			Name:      name,
			Owner:     s.owner,
			ExpiresAt: now.Add(lockLife),
			Now:       now,
		})
		if err != nil {
			return fmt.Errorf("take certificate lock %s: %w", name, err)
		}
		if taken > 0 {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(lockPoll):
		}
	}
}

func (s *storage) Unlock(ctx context.Context, name string) error {
	if err := s.store.ReleaseCertificateLock(ctx, name, s.owner); err != nil {
		return fmt.Errorf("release certificate lock %s: %w", name, err)
	}
	return nil
}
