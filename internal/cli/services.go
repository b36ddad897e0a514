package cli

import (
	"context"

	"stillup/internal/config"
	"stillup/internal/service"
)

// openServices generates a secret key only if no other process could need the same one.
func openServices(ctx context.Context, cfg config.Config, alone bool) (_ *service.Services, closeAll func(), err error) {
	if cfg.SecretKey == "" {
		cfg.SecretKey, err = keyFromDataFolder(cfg.DataDir, alone || cfg.DatabaseURL == "")
		if err != nil {
			return nil, nil, err
		}
	}
	dbs, err := openDatabases(ctx, cfg)
	if err != nil {
		return nil, nil, err
	}
	services, err := service.New(cfg, dbs.store, dbs.metrics)
	if err != nil {
		dbs.close()
		return nil, nil, err
	}
	return services, dbs.close, nil
}
