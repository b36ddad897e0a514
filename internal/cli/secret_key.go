package cli

import (
	"errors"
	"fmt"

	"stillup/internal/config"
	"stillup/internal/lib/secret"
)

func existingKey(cfg config.Config) (string, error) {
	if cfg.SecretKey != "" {
		return cfg.SecretKey, nil
	}
	key, err := secret.ReadKey(cfg.DataDir)
	if err != nil {
		return "", err
	}
	if key == "" {
		return "", fmt.Errorf("there is no instance in %s; set STILLUP_DATA, or STILLUP_SECRET_KEY with DATABASE_URL", cfg.DataDir)
	}
	return key, nil
}

func keyFromDataFolder(dataDir string, mayCreate bool) (string, error) {
	key, err := secret.ReadKey(dataDir)
	if err != nil {
		return "", fmt.Errorf("STILLUP_DATA must be a folder that this user can write to: %w", err)
	}
	if key != "" {
		return key, nil
	}
	if !mayCreate {
		return "", errors.New("STILLUP_SECRET_KEY must be set, to the same value for every process, when web and worker run separately")
	}
	key = secret.NewKey()
	if err := secret.WriteKey(dataDir, key); err != nil {
		return "", fmt.Errorf("STILLUP_DATA must be a folder that this user can write to: %w", err)
	}
	return key, nil
}
