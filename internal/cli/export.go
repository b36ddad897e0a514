package cli

import (
	"context"
	"fmt"
	"net/http"
	"os"

	"stillup/internal/cli/apiclient"
)

type exportCommand struct{}

func (exportCommand) Run(ctx context.Context) error {
	client, err := apiclient.FromEnv()
	if err != nil {
		return err
	}
	file, err := client.Do(ctx, http.MethodGet, "/v1/config", "", nil)
	if err != nil {
		return err
	}
	if _, err := os.Stdout.Write(file); err != nil {
		return fmt.Errorf("print the configuration: %w", err)
	}
	return nil
}
