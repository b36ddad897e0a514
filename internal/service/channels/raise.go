package channels

import (
	"context"
	"reflect"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fields"
)

// Notice is an alert that has yet to be routed.
type Notice struct {
	WorkspaceID uuid.UUID
	// Spec is the monitor's settings. Without one, the default and all-monitors channels hear.
	Spec *monitor.Spec
	// Alert.URL, if set, may be a path on the dashboard.
	Alert channel.Alert

	broken uuid.UUID
}

// Escalator starts and stops escalations as outages begin and end. It returns the steps that are due at once.
type Escalator interface {
	Follow(ctx context.Context, tx *db.Tx, notices []Notice) ([]Message, error)
}

// Events lists the kinds of event that a channel can choose.
func Events() []string {
	all := fields.Of(reflect.TypeFor[Routing]())
	return all[slices.IndexFunc(all, func(f fields.Field) bool { return f.Name == "events" })].Enum
}

// Raise makes a delivery for each channel that should hear of each notice. They
// commit with the change that caused them, so neither exists without the other.
func (s *Service) Raise(ctx context.Context, tx *db.Tx, notices []Notice) error {
	if len(notices) == 0 {
		return nil
	}
	routes, err := routesByWorkspace(ctx, tx, notices)
	if err != nil {
		return err
	}
	told, err := toldByMonitor(ctx, tx, notices)
	if err != nil {
		return err
	}
	out := s.outbox(tx)
	for _, notice := range notices {
		a := notice.Alert
		hearers := audience(notice, routes[notice.WorkspaceID], told)
		for _, h := range hearers {
			out.add(Message{WorkspaceID: notice.WorkspaceID, ChannelID: h.id, Alert: a, remindMinutes: h.remindMinutes})
		}
		switch {
		case channel.Opens(a.Event) && a.Monitor.ID != uuid.Nil:
			told[a.Monitor.ID] = union(told[a.Monitor.ID], hearers)
		case channel.Ends(a.Event) && len(told[a.Monitor.ID]) > 0:
			delete(told, a.Monitor.ID)
			out.forget(a.Monitor.ID)
		}
	}
	if s.Escalator != nil {
		steps, err := s.Escalator.Follow(ctx, tx, notices)
		if err != nil {
			return err
		}
		out.addUnlessTold(steps)
	}
	return out.save(ctx)
}

// hearer is a channel, as far as choosing events goes.
type hearer struct {
	id            uuid.UUID
	kind          channel.Type
	events        []string
	remindMinutes int32
}

func newHearer(id uuid.UUID, typeName string, events []string, remindMinutes int32) hearer {
	kind, _ := channel.TypeNamed(typeName)
	return hearer{id, kind, events, remindMinutes}
}

// audience is those who were told of the outage, whatever the routes say now, and those whom the routes name.
func audience(notice Notice, routes []db.ChannelRoutesRow, told map[uuid.UUID][]hearer) []hearer {
	var all []hearer
	for _, route := range routes {
		if routed(route, notice) {
			all = append(all, newHearer(route.ID, route.Type, route.Events, route.RemindMinutes))
		}
	}
	if ofOutage(notice.Alert.Event) {
		all = union(all, told[notice.Alert.Monitor.ID])
	}
	return slices.DeleteFunc(all, func(h hearer) bool { return !h.wants(notice.Alert) })
}

func union(all, more []hearer) []hearer {
	for _, h := range more {
		if !slices.ContainsFunc(all, func(other hearer) bool { return other.id == h.id }) {
			all = append(all, h)
		}
	}
	return all
}

func ofOutage(event monitor.Event) bool {
	return channel.Opens(event) || channel.Ends(event) || event == monitor.EventAcknowledged
}

func routed(route db.ChannelRoutesRow, notice Notice) bool {
	switch {
	case notice.Alert.Event == monitor.EventBroken:
		return route.ID != notice.broken
	case notice.Spec == nil:
		return route.AllMonitors || route.IsDefault
	}
	return route.AllMonitors || slices.Contains(notice.Spec.Channels, route.ID) ||
		slices.ContainsFunc(route.Tags, func(tag string) bool { return slices.Contains(notice.Spec.Tags, tag) })
}

func (h hearer) wants(a channel.Alert) bool {
	switch {
	case h.kind.Stateful && !channel.Opens(a.Event):
		return ofOutage(a.Event)
	case len(h.events) > 0:
		return slices.Contains(h.events, string(a.Event))
	case a.Event == monitor.EventAcknowledged || a.Event == monitor.EventBroken:
		return !h.kind.Paid // not worth waking anyone for
	case a.Event == monitor.EventClosed:
		return a.By != ""
	}
	return a.Event != monitor.EventDegraded
}

func routesByWorkspace(ctx context.Context, tx *db.Tx, notices []Notice) (map[uuid.UUID][]db.ChannelRoutesRow, error) {
	workspaces := make([]uuid.UUID, len(notices))
	for i, notice := range notices {
		workspaces[i] = notice.WorkspaceID
	}
	rows, err := tx.ChannelRoutes(ctx, slices.Compact(workspaces))
	routes := map[uuid.UUID][]db.ChannelRoutesRow{}
	for _, row := range rows {
		routes[row.WorkspaceID] = append(routes[row.WorkspaceID], row)
	}
	return routes, err
}

func toldByMonitor(ctx context.Context, tx *db.Tx, notices []Notice) (map[uuid.UUID][]hearer, error) {
	monitors := make([]uuid.UUID, len(notices))
	for i, notice := range notices {
		monitors[i] = notice.Alert.Monitor.ID
	}
	rows, err := tx.ToldChannels(ctx, monitors)
	told := map[uuid.UUID][]hearer{}
	for _, row := range rows {
		told[row.MonitorID] = append(told[row.MonitorID], newHearer(row.ID, row.Type, row.Events, row.RemindMinutes))
	}
	return told, err
}
