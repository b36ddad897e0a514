package channels

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

// DeliveryStatus is how far a delivery has come.
type DeliveryStatus string

// The statuses of a delivery.
const (
	Pending DeliveryStatus = notifier.StatusPending
	// Digested is the status of an alert that waits as part of a digest. It ends with the digest's status.
	Digested  DeliveryStatus = notifier.StatusDigested
	Delivered DeliveryStatus = notifier.StatusDelivered
	Failed    DeliveryStatus = notifier.StatusFailed
)

// Delivery is one alert on its way to one channel.
type Delivery struct {
	ID            uuid.UUID      `json:"id" doc:"The id is the same on every attempt. A webhook receives it as webhook-id."`
	ChannelID     uuid.UUID      `json:"channel_id"`
	ChannelName   string         `json:"channel_name"`
	ChannelType   string         `json:"channel_type"`
	UserID        *uuid.UUID     `json:"user_id,omitempty" doc:"Set when the channel is this person's contact method."`
	DigestID      *uuid.UUID     `json:"digest_id,omitempty" doc:"The delivery of the digest that this alert is part of."`
	MonitorID     *uuid.UUID     `json:"monitor_id,omitempty"`
	IncidentID    *uuid.UUID     `json:"incident_id,omitempty"`
	Event         monitor.Event  `json:"event"`
	Title         string         `json:"title"`
	Status        DeliveryStatus `json:"status" enum:"pending,digested,delivered,failed"`
	Error         string         `json:"error,omitempty" doc:"The reason why the last attempt failed."`
	CreatedAt     time.Time      `json:"created_at"`
	NextAttemptAt time.Time      `json:"next_attempt_at,omitzero"`
	FinishedAt    time.Time      `json:"finished_at,omitzero"`
	Attempts      []Attempt      `json:"attempts"`
}

// Attempt is one try at a delivery.
type Attempt struct {
	At         time.Time `json:"at"`
	DurationMS int       `json:"duration_ms"`
	Error      string    `json:"error,omitempty"`
}

// DeliveryQuery filters the log. A zero id does not filter.
type DeliveryQuery struct {
	ID, ChannelID, MonitorID, IncidentID uuid.UUID
	db.Paging
}

// Deliveries lists the log, newest first.
func (s *Service) Deliveries(ctx context.Context, who actor.Actor, query DeliveryQuery) (page db.Page[Delivery], err error) {
	before, err := query.LastID()
	if err != nil {
		return page, err
	}
	rows, err := s.store.FindDeliveries(ctx, db.FindDeliveriesParams{
		WorkspaceID: who.WorkspaceID,
		ID:          db.Optional(query.ID),
		ChannelID:   db.Optional(query.ChannelID),
		MonitorID:   db.Optional(query.MonitorID),
		IncidentID:  db.Optional(query.IncidentID),
		Before:      before,
		RowLimit:    query.Rows(),
	})
	if err != nil {
		return page, fmt.Errorf("find deliveries: %w", err)
	}
	ids := make([]uuid.UUID, len(rows))
	for i, row := range rows {
		ids[i] = row.Delivery.ID
	}
	attemptRows, err := s.store.DeliveryAttempts(ctx, who.WorkspaceID, ids)
	if err != nil {
		return page, fmt.Errorf("read delivery attempts: %w", err)
	}
	attempts := map[uuid.UUID][]Attempt{}
	for _, row := range attemptRows {
		attempt := Attempt{At: row.At.UTC(), DurationMS: int(row.DurationMs), Error: row.Error}
		attempts[row.DeliveryID] = append(attempts[row.DeliveryID], attempt)
	}
	list := make([]Delivery, len(rows))
	for i, row := range rows {
		list[i] = deliveryOf(row, attempts[row.Delivery.ID])
	}
	return db.PageOf(query.Paging, list, func(d Delivery) uuid.UUID { return d.ID }), nil
}

// Delivery returns one entry of the log.
func (s *Service) Delivery(ctx context.Context, who actor.Actor, id uuid.UUID) (Delivery, error) {
	page, err := s.Deliveries(ctx, who, DeliveryQuery{ID: id})
	if err != nil {
		return Delivery{}, err
	}
	if len(page.Items) == 0 || id == uuid.Nil {
		return Delivery{}, fault.NotFound("delivery")
	}
	return page.Items[0], nil
}

func deliveryOf(row db.FindDeliveriesRow, attempts []Attempt) Delivery {
	stored := row.Delivery
	delivery := Delivery{
		ID:          stored.ID,
		ChannelID:   stored.ChannelID,
		ChannelName: row.ChannelName,
		ChannelType: row.ChannelType,
		UserID:      row.UserID,
		DigestID:    stored.DigestID,
		MonitorID:   stored.MonitorID,
		IncidentID:  stored.IncidentID,
		Event:       monitor.Event(stored.Event),
		Title:       alertTitle(stored.Alert),
		Status:      DeliveryStatus(stored.Status),
		Error:       stored.LastError,
		CreatedAt:   stored.CreatedAt.UTC(),
		FinishedAt:  db.OrZero(stored.FinishedAt).UTC(),
		Attempts:    db.Array(attempts),
	}
	if delivery.Status == Pending {
		delivery.NextAttemptAt = stored.NextAttemptAt.UTC()
	}
	return delivery
}

// alertTitle tolerates an alert that cannot be decoded, so that the log can show why its delivery failed.
func alertTitle(stored []byte) string {
	var alert channel.Alert
	if err := json.Unmarshal(stored, &alert); err != nil {
		return "An alert that cannot be read"
	}
	return alert.Title()
}
