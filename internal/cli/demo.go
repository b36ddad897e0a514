package cli

import (
	"context"
	"fmt"
	"os"

	"stillup/internal/cli/demo"
	"stillup/internal/config"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/secret"
	"stillup/internal/service"
	"stillup/internal/service/accounts"
)

const demoEmail = "demo@example.test"

type demoCommand struct{}

// Run uses only the address from the settings, so that it cannot touch a real database or send email.
func (demoCommand) Run(ctx context.Context, settings config.Config) error {
	dir, err := os.MkdirTemp("", "stillup-demo-")
	if err != nil {
		return fmt.Errorf("create the demo's data folder: %w", err)
	}
	defer os.RemoveAll(dir)
	env := map[string]string{"STILLUP_DATA": dir, "STILLUP_ADDR": settings.Addr}
	if !settings.URLIsDerived {
		env["STILLUP_URL"] = settings.URL
	}
	cfg, err := config.Load(func(name string) string { return env[name] })
	if err != nil {
		return err
	}
	return roles{web: true, worker: true, prepare: prepareDemo}.run(ctx, cfg)
}

func prepareDemo(ctx context.Context, services *service.Services) error {
	admin := accounts.Admin{Email: demoEmail, Password: secret.NewToken()[:12], APIKey: secret.NewToken()}
	if _, err := services.Accounts.Bootstrap(ctx, admin); err != nil {
		return err
	}
	owner, err := services.Accounts.Authenticate(ctx, admin.APIKey)
	if err != nil {
		return err
	}
	members, err := services.Accounts.Members(ctx, owner)
	if err != nil {
		return err
	}
	owner.Role = actor.Owner
	owner.UserID = members[0].ID
	targets, err := demo.ServeTargets(ctx)
	if err != nil {
		return err
	}
	pingURL, err := demo.Seed(ctx, services, owner, targets)
	if err != nil {
		return fmt.Errorf("create the sample data: %w", err)
	}
	go demo.KeepPinging(ctx, pingURL)
	fmt.Printf(`
The demo has 90 days of sample data, and is deleted when you stop it.

  Dashboard    %[1]s
  Sign in as   %[2]s
  Password     %[3]s
  API key      %[4]s
  Status page  %[1]s/status/%[5]s

`, services.Config.URL, admin.Email, admin.Password, admin.APIKey, demo.Slug)
	return nil
}
