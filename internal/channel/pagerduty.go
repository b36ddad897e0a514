package channel

import (
	"cmp"
	"context"
	"regexp"
	"time"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
)

var pagerDutyType = Type{
	Name:     "pagerduty",
	Label:    "PagerDuty",
	Doc:      "Triggers, acknowledges and resolves PagerDuty alerts.",
	Machine:  true,
	Stateful: true,
	New:      func() Config { return &PagerDuty{} },
}

const pagerDutyServer = "https://events.pagerduty.com"

var pagerDutyKey = regexp.MustCompile(`^[A-Za-z0-9]{32}$`)

// PagerDuty uses the Events API v2.
type PagerDuty struct {
	RoutingKey string `json:"routing_key" label:"Integration key" secret:"true" doc:"Use the integration key of an Events API v2 integration."`
	Server     string `json:"server_url,omitempty" label:"API server" secret:"userinfo" advanced:"true" placeholder:"https://events.pagerduty.com" doc:"For an account in the EU, set this to https://events.eu.pagerduty.com."`
}

// Normalize checks the settings.
func (c *PagerDuty) Normalize() error {
	var bad fault.Fields
	bad.Merge("routing_key", normalizeShape(&c.RoutingKey, pagerDutyKey, "32 letters and digits"))
	bad.Merge("server_url", normalizeServer(&c.Server, pagerDutyServer))
	return bad.Err()
}

type pagerDutyEvent struct {
	RoutingKey string           `json:"routing_key"`
	Action     string           `json:"event_action"`
	DedupKey   string           `json:"dedup_key"`
	Payload    pagerDutyPayload `json:"payload,omitzero"`
	Client     string           `json:"client,omitempty"`
	ClientURL  string           `json:"client_url,omitempty"`
}

type pagerDutyPayload struct {
	Summary   string            `json:"summary"`
	Source    string            `json:"source"`
	Severity  string            `json:"severity"`
	Timestamp time.Time         `json:"timestamp"`
	Details   map[string]string `json:"custom_details"`
}

// Send keys an alert by its monitor, not its incident, because flapping begins in one incident and ends in another.
func (c *PagerDuty) Send(ctx context.Context, s *Sender, alert Alert) error {
	send := func(event pagerDutyEvent) error {
		event.RoutingKey = c.RoutingKey
		event.DedupKey = "stillup-" + alert.About().String()
		return throttled(s.sendJSON(ctx, request{url: endpoint(c.Server, pagerDutyServer, "/v2/enqueue")}, event), 30)
	}
	switch {
	case Ends(alert.Event):
		return send(pagerDutyEvent{Action: "resolve"})
	case alert.Event == monitor.EventAcknowledged:
		return send(pagerDutyEvent{Action: "acknowledge"})
	}
	payload := pagerDutyPayload{
		Summary:   fit(joinNonEmpty(": ", alert.Title(), alert.Cause), asIs, 1024),
		Source:    fit(cmp.Or(alert.Monitor.Target, alert.Monitor.Name, "Stillup"), asIs, 255),
		Severity:  pick(alert.severity(), "info", "info", "warning", "critical"),
		Timestamp: alert.At,
		Details:   map[string]string{},
	}
	for _, fact := range alert.fitFacts(asIs, 8000) {
		payload.Details[fact.Label] = fact.Value
	}
	err := send(pagerDutyEvent{Action: "trigger", Payload: payload, Client: "Stillup", ClientURL: alert.URL})
	if err != nil {
		return err
	}
	if alert.Event != monitor.EventTest {
		return nil
	}
	return send(pagerDutyEvent{Action: "resolve"})
}
