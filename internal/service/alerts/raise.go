package alerts

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/fields"
	"stillup/internal/monitor"
)

// Notice is an alert that has yet to be routed.
type Notice struct {
	WorkspaceID uuid.UUID
	// Spec is the monitor's settings. Without one, the default and all-monitors channels hear.
	Spec *monitor.Spec
	// Alert.URL, if set, is a path on the dashboard.
	Alert channel.Alert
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
	var rows []db.InsertDeliveriesParams
	woken := map[uuid.UUID]bool{}
	for _, notice := range notices {
		notice.Alert.URL = s.link(notice.Alert)
		for _, route := range routes[notice.WorkspaceID] {
			if !hears(route, notice) {
				continue
			}
			row, err := deliveryRow(notice.WorkspaceID, route.ID, notice.Alert, tx.Now)
			if err != nil {
				return err
			}
			rows = append(rows, row)
			if !woken[route.ID] {
				woken[route.ID] = true
				tx.Enqueue(DeliverTask{ChannelID: route.ID})
			}
		}
	}
	if len(rows) > 0 {
		_, err = tx.InsertDeliveries(ctx, rows)
	}
	return err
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

func hears(route db.ChannelRoutesRow, notice Notice) bool {
	event := notice.Alert.Event
	wanted := slices.Contains(route.Events, string(event)) ||
		len(route.Events) == 0 && event != monitor.EventDegraded && event != monitor.EventClosed
	if notice.Spec == nil {
		return wanted && (route.AllMonitors || route.IsDefault)
	}
	return wanted && (route.AllMonitors || slices.Contains(notice.Spec.Channels, route.ID) ||
		slices.ContainsFunc(route.Tags, func(tag string) bool { return slices.Contains(notice.Spec.Tags, tag) }))
}

func (s *Service) link(a channel.Alert) string {
	switch {
	case a.URL != "":
		return s.url + a.URL
	case a.IncidentID != uuid.Nil:
		return s.url + "/incidents/" + a.IncidentID.String()
	case a.Monitor.ID != uuid.Nil:
		return s.url + "/monitors/" + a.Monitor.ID.String()
	}
	return s.url + "/channels"
}

func deliveryRow(workspace, channelID uuid.UUID, a channel.Alert, now time.Time) (db.InsertDeliveriesParams, error) {
	body, err := json.Marshal(a)
	return db.InsertDeliveriesParams{
		ID: db.NewID(), WorkspaceID: workspace, ChannelID: channelID,
		MonitorID: db.Optional(a.Monitor.ID), IncidentID: db.Optional(a.IncidentID),
		Event: string(a.Event), Alert: body, Status: string(Pending), CreatedAt: now, NextAttemptAt: now,
	}, err
}
