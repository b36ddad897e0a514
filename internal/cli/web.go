package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"syscall"

	"stillup/app"
	"stillup/internal/config"
	"stillup/internal/service"
	"stillup/internal/service/accounts"
)

type webCommand struct{}

func (webCommand) Run(ctx context.Context, cfg config.Config) error {
	return roles{web: true}.run(ctx, cfg)
}

func listen(addr string) (net.Listener, error) {
	listener, err := net.Listen("tcp", addr)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is already in use; stop the program that listens there, or set STILLUP_ADDR to another port", addr)
	}
	if err != nil {
		return nil, fmt.Errorf("STILLUP_ADDR must be an address that this machine can listen on: %w", err)
	}
	return listener, nil
}

func runWeb(ctx context.Context, services *service.Services, listener net.Listener) error {
	cfg := services.Config
	setupLink, err := services.Accounts.Bootstrap(ctx, accounts.Admin{
		Email:    cfg.AdminEmail,
		Password: cfg.AdminPassword,
		APIKey:   cfg.AdminAPIKey,
	})
	if err != nil {
		return err
	}
	server := app.New(cfg, services)
	failed := make(chan error, 2)
	stopDomains, err := serveDomains(server, services, failed)
	if err != nil {
		return err
	}
	defer stopDomains()
	go func() { failed <- server.Listen(listener) }()
	slog.Info("Stillup is ready", "url", cfg.URL)
	if setupLink != "" {
		slog.Info("open this link to create the first account", "link", setupLink)
	}
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	slog.Info("shutting down")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := server.Shutdown(grace); err != nil {
		slog.Warn("failed to finish all requests before shutting down", "error", err)
	}
	return nil
}
