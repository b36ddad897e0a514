// Package service gathers the operations. Each exists once, in the package of
// its area, and pages, the API and jobs all call it.
package service

import (
	"context"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/channel"
	"stillup/internal/config"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/secret"
	"stillup/internal/netguard"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/pipeline/pings"
	"stillup/internal/pipeline/recorder"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/probe"
	"stillup/internal/service/accounts"
	"stillup/internal/service/agents"
	"stillup/internal/service/audit"
	"stillup/internal/service/channels"
	"stillup/internal/service/configsync"
	"stillup/internal/service/dataexport"
	"stillup/internal/service/health"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/imports"
	"stillup/internal/service/incidents"
	"stillup/internal/service/keyring"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/monitors"
	"stillup/internal/service/oncall"
	"stillup/internal/service/operator"
	"stillup/internal/service/prometheus"
	"stillup/internal/service/reports"
	"stillup/internal/service/search"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
)

// Services is every area's operations and the parts that they share.
type Services struct {
	Config  config.Config
	Store   *db.Store
	Metrics *metrics.Store
	Box     *secret.Box
	Email   *email.Sender
	Guard   *netguard.Guard
	Prober  *probe.Prober

	MonitorCache *monitorcache.Cache
	Scheduler    *scheduler.Scheduler
	Evaluator    *evaluator.Evaluator
	Notifier     *notifier.Notifier
	Recorder     *recorder.Recorder
	Pings        *pings.Processor
	PingIntake   *pings.Intake
	PingTokens   *pings.Tokens

	Accounts   *accounts.Service
	Channels   *channels.Service
	Agents     *agents.Service
	Health     *health.Service
	Heartbeats *heartbeats.Service
	Incidents  *incidents.Service
	Locations  *locations.Service
	Monitors   *monitors.Service
	OnCall     *oncall.Service

	Maintenance *maintenance.Service
	StatusPages *statuspages.Service
	Reports     *reports.Service
	Subscribers *subscribers.Service

	Audit      *audit.Service
	ConfigSync *configsync.Service
	Prometheus *prometheus.Service
	Imports    *imports.Service
	Operator   *operator.Service
	Search     *search.Service
	DataExport *dataexport.Service
}

// New wires the operations. cfg.SecretKey must be set.
func New(cfg config.Config, store *db.Store, measurements *metrics.Store) (s *Services, err error) {
	s = &Services{Config: cfg, Store: store, Metrics: measurements}
	s.Box, err = keyring.Open(context.Background(), store.Queries, cfg.SecretKey)
	if err != nil {
		return nil, err
	}
	s.Email, err = email.NewSender(cfg.SMTPURL, cfg.MailFrom, cfg.URL, s.Box)
	if err != nil {
		return nil, err
	}
	s.Guard = netguard.New(netguard.Config{Allow: cfg.AllowedRanges, Resolvers: cfg.DNSServers})
	s.Prober = probe.New(s.Guard)

	s.Locations = locations.New(store)
	s.Notifier = notifier.New(store, s.Box, s.Guard, s.Email, cfg.URL)
	s.Channels = channels.New(store, s.Box, s.Notifier)
	s.MonitorCache = monitorcache.New(s.Box, store.Changes)
	s.Scheduler = scheduler.New(store, s.Locations)
	s.Evaluator = evaluator.New(store, s.MonitorCache, s.Locations, s.Notifier)
	s.Recorder = recorder.New(store, measurements)
	s.Pings = pings.NewProcessor(store, s.MonitorCache, s.Evaluator, s.Prober)
	s.PingIntake = pings.NewIntake(store, s.Pings)
	s.PingTokens = pings.NewTokens(store, s.Box, cfg.URL)

	s.Agents = &agents.Service{Store: store, MonitorCache: s.MonitorCache, Locations: s.Locations, Notifier: s.Notifier, URL: cfg.URL}
	s.Health = health.New(store, measurements)
	s.Incidents = incidents.New(store)
	s.OnCall = oncall.New(store, s.Box, s.Notifier, s.Evaluator, cfg.URL)
	s.Monitors = &monitors.Service{
		Store:        store,
		Metrics:      measurements,
		Box:          s.Box,
		MonitorCache: s.MonitorCache,
		Recorder:     s.Recorder,
		Evaluator:    s.Evaluator,
		Prober:       s.Prober,
		Pings:        s.Pings,
		PingTokens:   s.PingTokens,
		Location:     cfg.Location,
	}
	s.Heartbeats = heartbeats.New(store, s.Box, s.Monitors, s.PingTokens, s.PingIntake)
	s.Maintenance = &maintenance.Service{Store: store, MonitorCache: s.MonitorCache, Evaluator: s.Evaluator}
	s.StatusPages = &statuspages.Service{
		Store:       store,
		Metrics:     measurements,
		Box:         s.Box,
		Guard:       s.Guard,
		Monitors:    s.Monitors,
		Incidents:   s.Incidents,
		Maintenance: s.Maintenance,
		URL:         cfg.URL,
	}
	s.Reports = &reports.Service{
		Store:       store,
		Metrics:     measurements,
		Email:       s.Email,
		Monitors:    s.Monitors,
		StatusPages: s.StatusPages,
		Notifier:    s.Notifier,
		URL:         cfg.URL,
	}
	s.Subscribers = subscribers.New(store, s.Box, s.Guard, s.Email, s.StatusPages)
	s.Accounts = accounts.New(store, s.Email, accounts.Options{
		URL:            cfg.URL,
		InviteOnly:     cfg.InviteOnly,
		NeedsSetupLink: !cfg.Loopback(),
		Welcome:        s.welcome,
		Box:            s.Box,
		Provider: accounts.Provider{
			Issuer:       cfg.OIDCIssuer,
			ClientID:     cfg.OIDCClientID,
			ClientSecret: cfg.OIDCClientSecret,
			Name:         cfg.OIDCName,
		},
	})
	s.Imports = &imports.Service{
		Store:       store,
		Box:         s.Box,
		Monitors:    s.Monitors,
		Heartbeats:  s.Heartbeats,
		Channels:    s.Channels,
		StatusPages: s.StatusPages,
		Maintenance: s.Maintenance,
	}
	s.Search = &search.Service{Store: store}
	s.Audit = &audit.Service{Store: store}
	s.Operator = &operator.Service{Store: store, Channels: s.Channels, Health: s.Health, Monitors: s.Monitors}
	s.Prometheus = &prometheus.Service{Store: store, Metrics: measurements, Monitors: s.Monitors, Operator: s.Operator}
	s.ConfigSync = &configsync.Service{
		Store:       store,
		Channels:    s.Channels,
		Monitors:    s.Monitors,
		Heartbeats:  s.Heartbeats,
		StatusPages: s.StatusPages,
		Maintenance: s.Maintenance,
		OnCall:      s.OnCall,
	}
	s.DataExport = &dataexport.Service{
		Store:    store,
		Metrics:  measurements,
		Recorder: s.Recorder,
		Accounts: s.Accounts,
		Channels: s.Channels,
		Monitors: s.Monitors,
	}
	return s, nil
}

// welcome lets a new account get alerts without any set-up.
func (s *Services) welcome(ctx context.Context, owner actor.Actor, email string) error {
	if !s.Email.Enabled() {
		return nil
	}
	_, err := s.Channels.Create(ctx, owner, channels.ChannelSpec{
		Name:    email,
		Type:    "email",
		Config:  &channel.Email{To: email},
		Routing: channels.Routing{Default: true},
	})
	return err
}
