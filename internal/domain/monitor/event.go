package monitor

// Event is a kind of notification.
type Event string

// The events. Their names are the "type" of a webhook.
const (
	EventDown     Event = "monitor.down"
	EventUp       Event = "monitor.up"
	EventDegraded Event = "monitor.degraded"
	EventUnknown  Event = "monitor.unknown"
	EventFlapping Event = "monitor.flapping"
	EventSettled  Event = "monitor.settled"
	// EventClosed ends an announced outage whose monitor was paused or deleted.
	EventClosed      Event = "incident.closed"
	EventCertificate Event = "certificate.expiring"
	EventDomain      Event = "domain.expiring"
	// EventReminder says that an outage continues.
	EventReminder        Event = "monitor.reminder"
	EventAcknowledged    Event = "incident.acknowledged"
	EventLocationDown    Event = "location.down"
	EventLocationUp      Event = "location.up"
	EventBudgetBurning   Event = "objective.burning"
	EventBudgetRecovered Event = "objective.recovered"
	// EventBroken notifies the other channels of one that cannot deliver.
	EventBroken   Event = "channel.broken"
	EventHandover Event = "oncall.handover"
	// EventDigest is one message to a person that summarizes many alerts.
	EventDigest Event = "digest"
	EventTest   Event = "test"
)
