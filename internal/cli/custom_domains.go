package cli

import (
	"fmt"
	"log/slog"
	"net"

	"stillup/app"
	"stillup/internal/service"
	"stillup/internal/service/certificates"
)

// serveDomains serves the custom domains of status pages over TLS, unless that is left to a proxy.
func serveDomains(server *app.Server, services *service.Services, failed chan<- error) (stop func(), err error) {
	cfg := services.Config
	if cfg.TLSAddr == "" {
		return func() {}, nil
	}
	plain, err := net.Listen("tcp", cfg.TLSAddr)
	if err != nil {
		return nil, fmt.Errorf("STILLUP_TLS_ADDR must be an address that this machine can listen on: %w", err)
	}
	options := certificates.Options{Directory: cfg.ACMEURL, Serves: server.Status.Serves}
	secure, stop := certificates.Listen(plain, services.Store, services.Box, options)
	go func() { failed <- server.Listen(secure) }()
	slog.Info("serving custom domains over TLS", "address", plain.Addr())
	return stop, nil
}
