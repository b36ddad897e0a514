package cli

import (
	"context"

	"stillup/internal/config"
	"stillup/internal/pipeline/agent"
)

type agentCommand struct {
	Server    string `required:"" env:"STILLUP_URL" placeholder:"URL" help:"The URL of the Stillup server."`
	Token     string `required:"" env:"STILLUP_AGENT_TOKEN" help:"The location's token, from the Locations page."`
	AllowHTTP bool   `name:"allow-http" help:"Allow plain HTTP to a server on another machine."`
}

func (c agentCommand) Run(ctx context.Context, cfg config.Config) error {
	server, err := agent.NewServer(c.Server, c.Token, c.AllowHTTP)
	if err != nil {
		return err
	}
	return agent.Serve(ctx, cfg, server)
}
