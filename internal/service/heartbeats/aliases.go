package heartbeats

import (
	"context"

	"stillup/internal/pipeline/pings"
)

type (
	Handle = pings.Handle
	Logged = pings.LogEntry
)

var (
	PageOfLog = pings.PageOfLog
	Readable  = pings.Readable
)

const KeptPings = pings.LogLength

func (s *Service) Apply(ctx context.Context) error { return s.intake.Processor().Evaluate(ctx) }

func (s *Service) Receive(ctx context.Context) { s.intake.Run(ctx) }
