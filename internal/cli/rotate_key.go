package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"stillup/internal/config"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/keyring"
)

const minKeyLength = 16

type rotateKeyCommand struct {
	NewKey string `env:"STILLUP_NEW_SECRET_KEY" help:"The new key. One is generated if the key is kept in the data folder."`
}

func (c rotateKeyCommand) Run(ctx context.Context, cfg config.Config) error {
	key, err := existingKey(cfg)
	if err != nil {
		return err
	}
	inFolder := cfg.SecretKey == ""
	if inFolder && c.NewKey == "" {
		c.NewKey = secret.NewKey()
	}
	if len(c.NewKey) < minKeyLength {
		return fmt.Errorf("STILLUP_NEW_SECRET_KEY must be at least %d characters long", minKeyLength)
	}
	release, err := lockStopped(ctx, cfg)
	if err != nil {
		return err
	}
	defer release()
	dbs, err := openDatabases(ctx, cfg)
	if err != nil {
		return err
	}
	defer dbs.close()
	counts, err := dbs.store.InstanceCounts(ctx, dbs.store.Now().Add(-locations.LiveFor))
	if err != nil {
		return fmt.Errorf("count running workers: %w", err)
	}
	if counts.Workers > 0 {
		return errors.New("a worker has just been using this database; stop every process, wait 15 s and try again")
	}

	// Both keys are on disk while the database changes, so a crash loses neither.
	nextKeyDir := filepath.Join(cfg.DataDir, "next-key")
	if inFolder {
		if err := secret.WriteKey(nextKeyDir, c.NewKey); err != nil {
			return err
		}
	}
	reencrypted, err := keyring.Rotate(ctx, dbs.store, key, c.NewKey)
	if err != nil {
		return err
	}
	fmt.Printf("Stored secrets re-encrypted: %d.\n", reencrypted)
	if !inFolder {
		fmt.Println("Set STILLUP_SECRET_KEY to the new key for every process, then start them.")
		return nil
	}
	if err := secret.WriteKey(cfg.DataDir, c.NewKey); err != nil {
		return err
	}
	return os.RemoveAll(nextKeyDir)
}
