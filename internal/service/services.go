// Package service gathers the operations. Each exists once, in the package of
// its area, and pages, the API and jobs all call it.
package service

import (
	"stillup/db"
	"stillup/internal/config"
	"stillup/internal/mail"
	"stillup/internal/secret"
	"stillup/internal/service/accounts"
)

// Services is every area's operations and the parts that they share.
type Services struct {
	Config config.Config
	Store  *db.Store
	Box    *secret.Box
	Mail   *mail.Sender

	Accounts *accounts.Service
}

// New wires the operations. cfg.SecretKey must be set.
func New(cfg config.Config, store *db.Store) (*Services, error) {
	box, err := secret.NewBox(cfg.SecretKey)
	if err != nil {
		return nil, err
	}
	sender, err := mail.NewSender(cfg.SMTPURL, cfg.MailFrom, cfg.URL, box)
	if err != nil {
		return nil, err
	}
	s := &Services{Config: cfg, Store: store, Box: box, Mail: sender}
	s.Accounts = accounts.New(store, sender, accounts.Options{URL: cfg.URL, InviteOnly: cfg.InviteOnly, NeedsSetupLink: !cfg.Loopback()})
	return s, nil
}
