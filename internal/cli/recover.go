package cli

import (
	"context"
	"fmt"

	"stillup/internal/config"
)

type recoverCommand struct {
	Email       string `arg:"" optional:"" help:"The account's email address. The default is the instance's owner."`
	DropTwoStep bool   `help:"Also turn off the account's two-factor authentication."`
}

func (r recoverCommand) Run(ctx context.Context, cfg config.Config) error {
	services, closeAll, err := openServices(ctx, cfg, false)
	if err != nil {
		return err
	}
	defer closeAll()
	recovery, err := services.Accounts.Recover(ctx, r.Email, r.DropTwoStep)
	if err != nil {
		return err
	}
	fmt.Printf("Open this link within an hour to choose a new password for %s:\n%s\n", recovery.Email, recovery.Link)
	if recovery.TwoFactor {
		fmt.Println("The page will also ask for a two-factor code. " +
			"If the authenticator and the recovery codes are lost, run this again with --drop-two-step.")
	}
	return nil
}
