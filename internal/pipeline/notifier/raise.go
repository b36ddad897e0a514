package notifier

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
)

// Notice is an alert that has yet to be routed.
type Notice struct {
	WorkspaceID uuid.UUID
	// Spec is the monitor's settings. Without it, the alert goes to the default and all-monitors channels.
	Spec *monitor.Spec
	// Alert.URL, if set, may be a path on the dashboard.
	Alert channel.Alert

	// brokenChannel is the subject of a channel.broken alert, and does not receive it.
	brokenChannel uuid.UUID
}

// Raise stores a delivery for each channel that should receive each notice, and starts and stops
// escalations. The deliveries commit with the change that caused them, so neither exists without the other.
func (n *Notifier) Raise(ctx context.Context, tx *db.Tx, notices []Notice) error {
	if len(notices) == 0 {
		return nil
	}
	routes, err := routesByWorkspace(ctx, tx, notices)
	if err != nil {
		return err
	}
	notified, err := notifiedByMonitor(ctx, tx, notices)
	if err != nil {
		return err
	}
	batch := n.newBatch(tx)
	for _, notice := range notices {
		alert := notice.Alert
		monitorID := alert.Monitor.ID
		recipients := recipientsOf(notice, routes[notice.WorkspaceID], notified[monitorID])
		for _, to := range recipients {
			batch.add(Message{WorkspaceID: notice.WorkspaceID, ChannelID: to.channelID, Alert: alert, remindMinutes: to.remindMinutes})
		}
		switch {
		case opensMonitorOutage(alert):
			notified[monitorID] = union(notified[monitorID], recipients)
		case channel.Ends(alert.Event) && len(notified[monitorID]) > 0:
			batch.endOutage(monitorID, notified[monitorID])
			delete(notified, monitorID)
		}
	}
	firstSteps, err := n.startAndStopEscalations(ctx, tx, notices)
	if err != nil {
		return err
	}
	batch.addUnlessNotified(firstSteps)
	return batch.save(ctx)
}

// recipient is the part of a channel that decides which events it receives.
type recipient struct {
	channelID     uuid.UUID
	kind          channel.Type
	events        []string
	remindMinutes int32
}

func newRecipient(channelID uuid.UUID, typeName string, events []string, remindMinutes int32) recipient {
	kind, _ := channel.TypeNamed(typeName)
	return recipient{channelID: channelID, kind: kind, events: events, remindMinutes: remindMinutes}
}

// recipientsOf returns the channels that the routes choose, and those that
// were already notified of the outage, whatever the routes say now.
func recipientsOf(notice Notice, routes []db.ChannelRoutesRow, notified []recipient) []recipient {
	var all []recipient
	for _, route := range routes {
		if routeMatches(route, notice) {
			all = append(all, newRecipient(route.ID, route.Type, route.Events, route.RemindMinutes))
		}
	}
	if isOutageEvent(notice.Alert.Event) {
		all = union(all, notified)
	}
	return slices.DeleteFunc(all, func(to recipient) bool { return !to.wants(notice.Alert) })
}

func union(all, more []recipient) []recipient {
	for _, to := range more {
		if !slices.ContainsFunc(all, func(other recipient) bool { return other.channelID == to.channelID }) {
			all = append(all, to)
		}
	}
	return all
}

func isOutageEvent(event monitor.Event) bool {
	return channel.Opens(event) || channel.Ends(event) || event == monitor.EventAcknowledged
}

func opensMonitorOutage(alert channel.Alert) bool {
	return channel.Opens(alert.Event) && alert.Monitor.ID != uuid.Nil
}

func routeMatches(route db.ChannelRoutesRow, notice Notice) bool {
	switch {
	case notice.Alert.Event == monitor.EventBroken:
		return route.ID != notice.brokenChannel
	case notice.Spec == nil:
		return route.AllMonitors || route.IsDefault
	}
	return route.AllMonitors || slices.Contains(notice.Spec.Channels, route.ID) || shareTag(route.Tags, notice.Spec.Tags)
}

func shareTag(a, b []string) bool {
	return slices.ContainsFunc(a, func(tag string) bool { return slices.Contains(b, tag) })
}

func (r recipient) wants(alert channel.Alert) bool {
	switch {
	case r.kind.Stateful && !channel.Opens(alert.Event):
		return isOutageEvent(alert.Event)
	case len(r.events) > 0:
		return slices.Contains(r.events, string(alert.Event))
	case alert.Event == monitor.EventAcknowledged || alert.Event == monitor.EventBroken:
		return !r.kind.Paid // These are not worth an SMS or a call.
	case alert.Event == monitor.EventClosed:
		return alert.By != ""
	}
	return alert.Event != monitor.EventDegraded
}

func routesByWorkspace(ctx context.Context, tx *db.Tx, notices []Notice) (map[uuid.UUID][]db.ChannelRoutesRow, error) {
	workspaces := make([]uuid.UUID, len(notices))
	for i, notice := range notices {
		workspaces[i] = notice.WorkspaceID
	}
	rows, err := tx.ChannelRoutes(ctx, slices.Compact(workspaces))
	if err != nil {
		return nil, fmt.Errorf("read channel routes: %w", err)
	}
	routes := map[uuid.UUID][]db.ChannelRoutesRow{}
	for _, row := range rows {
		routes[row.WorkspaceID] = append(routes[row.WorkspaceID], row)
	}
	return routes, nil
}

// notifiedByMonitor returns the channels that were notified of each monitor's open outage.
func notifiedByMonitor(ctx context.Context, tx *db.Tx, notices []Notice) (map[uuid.UUID][]recipient, error) {
	monitors := make([]uuid.UUID, len(notices))
	for i, notice := range notices {
		monitors[i] = notice.Alert.Monitor.ID
	}
	rows, err := tx.ToldChannels(ctx, monitors)
	if err != nil {
		return nil, fmt.Errorf("read the notified channels: %w", err)
	}
	notified := map[uuid.UUID][]recipient{}
	for _, row := range rows {
		notified[row.MonitorID] = append(notified[row.MonitorID], newRecipient(row.ID, row.Type, row.Events, row.RemindMinutes))
	}
	return notified, nil
}
