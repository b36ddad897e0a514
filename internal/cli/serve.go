package cli

import (
	"context"

	"stillup/internal/config"
)

type serveCommand struct{}

func (serveCommand) Run(ctx context.Context, cfg config.Config) error {
	return roles{web: true, worker: true}.run(ctx, cfg)
}
