package channels

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
)

// Message is an alert for one channel, which the transaction has locked against deletion.
type Message struct {
	WorkspaceID, ChannelID uuid.UUID
	Alert                  channel.Alert

	remindMinutes int32
}

// Send makes deliveries that pass by the channels' routing. Whoever is sent an outage will be sent its end.
func (s *Service) Send(ctx context.Context, tx *db.Tx, messages []Message) error {
	out := s.outbox(tx)
	out.addUnlessTold(messages)
	return out.save(ctx)
}

// outbox collects the deliveries of one transaction, and who has been told of what.
type outbox struct {
	*Service
	tx    *db.Tx
	rows  []db.InsertDeliveriesParams
	err   error
	woken map[uuid.UUID]bool
	// told is by monitor, then by channel.
	told  map[uuid.UUID]map[uuid.UUID]telling
	ended []uuid.UUID
}

type telling struct {
	incidentID uuid.UUID
	remindAt   monitor.Instant
}

func (s *Service) outbox(tx *db.Tx) *outbox {
	return &outbox{Service: s, tx: tx, woken: map[uuid.UUID]bool{}, told: map[uuid.UUID]map[uuid.UUID]telling{}}
}

func (o *outbox) add(m Message) {
	a := m.Alert
	a.URL = o.link(a)
	row, err := deliveryRow(m.WorkspaceID, m.ChannelID, a, o.tx.Now)
	o.rows = append(o.rows, row)
	o.err = errors.Join(o.err, err)
	if !o.woken[m.ChannelID] {
		o.woken[m.ChannelID] = true
		o.tx.Enqueue(DeliverTask{ChannelID: m.ChannelID})
	}
	if !channel.Opens(a.Event) || a.Monitor.ID == uuid.Nil {
		return
	}
	if o.told[a.Monitor.ID] == nil {
		o.told[a.Monitor.ID] = map[uuid.UUID]telling{}
	}
	o.told[a.Monitor.ID][m.ChannelID] = telling{a.IncidentID, nextReminder(o.tx.Now, m.remindMinutes)}
}

// addUnlessTold keeps a channel that is named twice, as by a route and a step, to one message.
func (o *outbox) addUnlessTold(messages []Message) {
	for _, m := range messages {
		if _, told := o.told[m.Alert.Monitor.ID][m.ChannelID]; !told {
			o.add(m)
		}
	}
}

func (o *outbox) forget(monitorID uuid.UUID) {
	delete(o.told, monitorID)
	o.ended = append(o.ended, monitorID)
}

func (o *outbox) save(ctx context.Context) error {
	if o.err != nil {
		return o.err
	}
	if len(o.ended) > 0 {
		if err := o.tx.ForgetToldChannels(ctx, o.ended); err != nil {
			return fmt.Errorf("forget told channels: %w", err)
		}
	}
	if len(o.rows) == 0 {
		return nil
	}
	_, err := o.tx.InsertDeliveries(ctx, o.rows)
	if err != nil {
		return fmt.Errorf("insert deliveries: %w", err)
	}
	if len(o.told) == 0 {
		return nil
	}
	var p db.SaveToldChannelsParams
	for monitorID, channels := range o.told {
		for channelID, t := range channels {
			p.MonitorIds = append(p.MonitorIds, monitorID)
			p.ChannelIds = append(p.ChannelIds, channelID)
			p.IncidentIds = append(p.IncidentIds, t.incidentID)
			p.RemindAts = append(p.RemindAts, int64(t.remindAt))
		}
	}
	return o.tx.SaveToldChannels(ctx, p)
}

func (s *Service) link(a channel.Alert) string {
	switch {
	case strings.HasPrefix(a.URL, "/"):
		return s.url + a.URL
	case a.URL != "":
		return a.URL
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
		ID:            db.NewID(),
		WorkspaceID:   workspace,
		ChannelID:     channelID,
		MonitorID:     db.Optional(a.Monitor.ID),
		IncidentID:    db.Optional(a.IncidentID),
		About:         db.Optional(a.About()),
		Event:         string(a.Event),
		Alert:         body,
		CreatedAt:     now,
		NextAttemptAt: now,
		GiveUpAt:      now.Add(retryFor),
	}, err
}
