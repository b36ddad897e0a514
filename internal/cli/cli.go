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
	Serve     serveCommand     `cmd:"" default:"1" help:"Apply migrations, then run the web server and a worker in one process. This is the default command."`
	Web       webCommand       `cmd:"" help:"Run only the web server: the dashboard, status pages, the API and ping URLs."`
	Worker    workerCommand    `cmd:"" help:"Run only a worker, which runs checks and sends alerts."`
	Agent     agentCommand     `cmd:"" help:"Run checks inside a private network and report them to a Stillup server."`
	Migrate   migrateCommand   `cmd:"" help:"Apply the migrations of both databases, then exit."`
	Run       runCommand       `cmd:"" help:"Run a job and report its start, exit code and output to a ping URL."`
	Apply     applyCommand     `cmd:"" help:"Update a workspace to match a YAML file."`
	Export    exportCommand    `cmd:"" help:"Print a workspace's configuration as YAML, without secrets."`
	Import    importCommand    `cmd:"" help:"Import monitors from another product, a spreadsheet, a list of URLs or a crontab."`
	Backup    backupCommand    `cmd:"" help:"Back up both databases and the secret key to a file. Stillup can keep running."`
	Restore   restoreCommand   `cmd:"" help:"Restore a backup into an empty instance."`
	RotateKey rotateKeyCommand `cmd:"" help:"Replace the secret key. Stillup must be stopped first."`
	Recover   recoverCommand   `cmd:"" help:"Print a password reset link for someone who is locked out."`
	Demo      demoCommand      `cmd:"" help:"Start a temporary instance with sample data."`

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

// fail prints the error on one line and exits.
func fail(err error) {
	fmt.Fprintln(os.Stderr, "stillup:", strings.Join(strings.Fields(err.Error()), " "))
	os.Exit(1)
}

// loadConfig runs only for the commands that take a config.
func loadConfig() (config.Config, error) {
	cfg, err := config.Load(os.Getenv)
	if err != nil {
		return cfg, err
	}
	options := &slog.HandlerOptions{Level: cfg.LogLevel}
	var handler slog.Handler = slog.NewTextHandler(os.Stderr, options)
	if cfg.LogJSON {
		handler = slog.NewJSONHandler(os.Stderr, options)
	}
	slog.SetDefault(slog.New(handler))
	return cfg, nil
}
