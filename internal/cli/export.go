package cli

import (
	"context"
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
	if err == nil {
		_, err = os.Stdout.Write(file)
	}
	return err
}
