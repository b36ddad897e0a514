package cli

import (
	"context"

	"stillup/internal/config"
	"stillup/internal/service"
	"stillup/jobs"
)

type workerCommand struct{}

func (workerCommand) Run(ctx context.Context, cfg config.Config) error {
	return roles{worker: true}.run(ctx, cfg)
}

func runWorker(ctx context.Context, services *service.Services) error {
	worker, err := jobs.New(services)
	if err != nil {
		return err
	}
	return worker.Run(ctx)
}
