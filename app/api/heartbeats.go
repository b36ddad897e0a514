package api

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/cron"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/monitors"
)

// Timing is where a heartbeat stands in its schedule.
type Timing struct {
	LastPingAt time.Time `json:"last_ping_at,omitzero" doc:"When the last success or failure was reported."`
	StartedAt  time.Time `json:"started_at,omitzero" doc:"The start of the oldest run that has not ended."`
	DueAt      time.Time `json:"due_at,omitzero" doc:"When the next ping is due."`
	DeadlineAt time.Time `json:"deadline_at,omitzero" doc:"When the heartbeat goes down if no ping has arrived."`
	Pings      int64     `json:"pings" doc:"How many pings the heartbeat has received."`
}

// timingOf returns nil for a monitor that is not a heartbeat.
func timingOf(m *monitors.Monitor) *Timing {
	timing, err := heartbeats.TimingOf(m)
	if err != nil {
		return nil
	}
	return &Timing{
		LastPingAt: timing.LastPing.Time(),
		StartedAt:  timing.StartedAt().Time(),
		DueAt:      timing.Due.Time(),
		DeadlineAt: timing.DownAt,
		Pings:      timing.Pings,
	}
}

// Ping is one entry of a heartbeat's log.
type Ping struct {
	Number     int64          `json:"number"`
	Kind       heartbeat.Kind `json:"kind" enum:"success,start,fail,log"`
	At         time.Time      `json:"at"`
	SentAt     time.Time      `json:"sent_at,omitzero" doc:"The time according to the sender. It is only logged."`
	Ignored    string         `json:"ignored,omitempty" doc:"Why the ping was not counted."`
	Error      string         `json:"error,omitempty" doc:"What was wrong with the run that this ping ended."`
	RunID      uuid.UUID      `json:"run_id,omitzero"`
	ExitCode   *int           `json:"exit_code,omitempty"`
	DurationMS float64        `json:"duration_ms,omitempty"`
	Method     string         `json:"method"`
	Address    string         `json:"address,omitempty"`
	UserAgent  string         `json:"user_agent,omitempty"`
	BodyBytes  int            `json:"body_bytes" doc:"The size of the stored body."`
	BodyTail   string         `json:"body_tail,omitempty" doc:"The last 2,000 bytes of the body, as text."`
}

func pingOf(ping pings.LogEntry) Ping {
	return Ping{
		Number:     ping.Number,
		Kind:       ping.Kind,
		At:         ping.At.Time(),
		SentAt:     ping.SentAt.Time(),
		Ignored:    ping.Ignored,
		Error:      ping.Problem,
		RunID:      ping.RunID,
		ExitCode:   ping.ExitCode,
		DurationMS: text.Millis(ping.Duration),
		Method:     ping.Method,
		Address:    ping.Address,
		UserAgent:  ping.UserAgent,
		BodyBytes:  ping.BodyBytes,
		BodyTail:   text.Storable(string(ping.Body)),
	}
}

// PingBody is what a job sent with a ping.
type PingBody struct {
	Text  string `json:"text" doc:"The body as text, with invalid characters replaced."`
	Bytes []byte `json:"base64" doc:"The exact bytes of the body."`
}

// PingKey is the KEY of /ping/KEY/SLUG.
type PingKey struct {
	Key string `json:"key,omitempty" doc:"If a request omits it, a random key is generated."`
}

// NewToken is the TOKEN of /ping/TOKEN.
type NewToken struct {
	Token string `json:"token,omitempty" doc:"Set it to keep a ping URL from another product. If it is omitted, a random token is generated."`
}

// Schedule is an expression as Stillup reads it.
type Schedule struct {
	Next        []time.Time `json:"next" nullable:"false"`
	Kind        cron.Kind   `json:"kind" enum:"cron,oncalendar"`
	Expression  string      `json:"expression"`
	Timezone    string      `json:"timezone"`
	Description string      `json:"description"`
}

type scheduleQuery struct {
	Expression string    `query:"expression" doc:"A cron or systemd OnCalendar expression."`
	Timezone   string    `query:"timezone" doc:"The default is UTC."`
	After      time.Time `query:"after" doc:"The default is now."`
	Count      int       `query:"count" minimum:"1" maximum:"1000" default:"5"`
}

type pingQuery struct {
	ByID
	Paged
}

type onePing struct {
	ByID
	Number int64 `path:"number"`
}

type tokenBody struct {
	ByID
	Body *NewToken
}

type pingKeyBody struct{ Body *PingKey }

func (a *api) heartbeatRoutes() {
	route(a, "GET /schedule", "List the next runs of a schedule", a.readSchedule)
	route(a, "GET /monitors/{id}/pings", "List a heartbeat's latest pings, newest first", a.listPings)
	route(a, "GET /monitors/{id}/pings/{number}/body", "Get a ping's body", a.getPingBody)
	route(a, "POST /monitors/{id}/rotate-token", "Give a heartbeat a new ping URL", a.rotateToken)
	route(a, "GET /ping-key", "Get the ping key that slug URLs use", a.getPingKey)
	route(a, "POST /ping-key/rotate", "Replace the ping key that slug URLs use", a.rotatePingKey)
}

func (a *api) readSchedule(_ context.Context, _ actor.Actor, in *scheduleQuery) (Schedule, error) {
	schedule, err := cron.Parse(in.Expression, in.Timezone)
	if err != nil {
		return Schedule{}, err
	}
	if in.After.IsZero() {
		in.After = a.Now()
	}
	return Schedule{
		Next:        schedule.Upcoming(in.After, in.Count),
		Kind:        schedule.Kind(),
		Expression:  schedule.Expression(),
		Timezone:    schedule.Timezone(),
		Description: schedule.Describe(),
	}, nil
}

func (a *api) listPings(ctx context.Context, who actor.Actor, in *pingQuery) (List[Ping], error) {
	if _, err := a.Monitors.Get(ctx, who, in.id()); err != nil {
		return List[Ping]{}, err
	}
	log, err := a.Heartbeats.Log(ctx, who, in.id())
	if err != nil {
		return List[Ping]{}, err
	}
	page, err := pings.PageOfLog(log, in.paging())
	return convertList(page, pingOf), err
}

func (a *api) getPingBody(ctx context.Context, who actor.Actor, in *onePing) (PingBody, error) {
	body, err := a.Heartbeats.Body(ctx, who, in.id(), in.Number)
	return PingBody{Text: text.Storable(string(body)), Bytes: body}, err
}

func (a *api) rotateToken(ctx context.Context, who actor.Actor, in *tokenBody) (Monitor, error) {
	if in.Body == nil {
		in.Body = &NewToken{}
	}
	if err := a.Heartbeats.SetToken(ctx, who, in.id(), in.Body.Token); err != nil {
		return Monitor{}, err
	}
	return a.getMonitor(ctx, who, &in.ByID)
}

func (a *api) getPingKey(ctx context.Context, who actor.Actor, _ *none) (PingKey, error) {
	key, err := a.Heartbeats.PingKey(ctx, who)
	return PingKey{Key: key}, err
}

func (a *api) rotatePingKey(ctx context.Context, who actor.Actor, in *pingKeyBody) (PingKey, error) {
	if in.Body == nil {
		in.Body = &PingKey{}
	}
	key, err := a.Heartbeats.SetPingKey(ctx, who, in.Body.Key)
	return PingKey{Key: key}, err
}
