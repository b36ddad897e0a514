// Package cli is the command line, with one file for each command.
package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"stillup/db/local"
	"stillup/internal/config"
	"stillup/internal/lib/version"
)

type commands struct {
	Serve     serveCommand     `cmd:"" default:"1" help:"Migrate, then run web and worker in one process. The default."`
	Web       webCommand       `cmd:"" help:"Serve pages, the API and pings."`
	Worker    workerCommand    `cmd:"" help:"Run checks and send alerts."`
	Agent     agentCommand     `cmd:"" help:"Check from a private network, for a server elsewhere."`
	Migrate   migrateCommand   `cmd:"" help:"Bring both databases up to date, then exit."`
	Run       runCommand       `cmd:"" help:"Run a job and report its start, exit code and output to a ping URL."`
	Apply     applyCommand     `cmd:"" help:"Make a workspace what a YAML file says."`
	Export    exportCommand    `cmd:"" help:"Print a workspace as YAML, without secrets."`
	Import    importCommand    `cmd:"" help:"Import monitors from another product, a sheet, a list of URLs or a crontab."`
	Backup    backupCommand    `cmd:"" help:"Write both databases and the secret key to a file, while running."`
	Restore   restoreCommand   `cmd:"" help:"Fill an empty instance from a backup."`
	RotateKey rotateKeyCommand `cmd:"" help:"Replace the secret key, while stopped."`
	Recover   recoverCommand   `cmd:"" help:"Print a link with which a locked-out person chooses a new password."`
	Demo      demoCommand      `cmd:"" help:"Start a throwaway instance with sample data."`

	Version kong.VersionFlag `help:"Print the version."`
}

// Main runs the command that the process's arguments name, and exits if it fails.
func Main() {
	local.RunChild()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	command := kong.Parse(&commands{},
		kong.Name("stillup"),
		kong.Description("Uptime monitoring in one binary. Settings come from the environment; see docs/settings.md."),
		kong.Vars{"version": version.String()},
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.BindSingletonProvider(loadConfig),
	)
	if err := command.Run(); err != nil {
		fail(err)
	}
}

// fail ends the process with one line.
func fail(err error) {
	fmt.Fprintln(os.Stderr, "stillup:", strings.Join(strings.Fields(err.Error()), " "))
	os.Exit(1)
}

// loadConfig runs only for the commands that take a config.
func loadConfig() (config.Config, error) {
	cfg, err := config.Load(os.Getenv)
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	var handler slog.Handler = slog.NewTextHandler(os.Stderr, options)
	if cfg.LogJSON {
		handler = slog.NewJSONHandler(os.Stderr, options)
	}
	slog.SetDefault(slog.New(handler))
	return cfg, err
}
