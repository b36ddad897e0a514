package subscribers

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
)

// WebhookTask is an update on its way to one webhook.
type WebhookTask struct {
	// ID is the webhook-id, the same on every attempt.
	ID         uuid.UUID `json:"id"`
	Workspace  uuid.UUID `json:"workspace"`
	Subscriber uuid.UUID `json:"subscriber"`
	Payload    payload   `json:"payload"`
}

// Kind names the job.
func (WebhookTask) Kind() string { return "subscriber_webhook" }

// Queue keeps it apart from alerts.
func (WebhookTask) Queue() string { return db.QueueBulk }

type payload struct {
	Type      string      `json:"type"`
	Timestamp time.Time   `json:"timestamp"`
	Data      payloadData `json:"data"`
}

type payloadData struct {
	Page           named             `json:"page"`
	ID             uuid.UUID         `json:"id"`
	Title          string            `json:"title"`
	Status         string            `json:"status"`
	Impact         statuspage.Impact `json:"impact,omitempty"`
	Body           string            `json:"body"`
	Components     []named           `json:"components"`
	StartsAt       time.Time         `json:"starts_at"`
	EndsAt         time.Time         `json:"ends_at,omitzero"`
	URL            string            `json:"url"`
	UnsubscribeURL string            `json:"unsubscribe_url"`
}

type named struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
}

func payloadOf(page *statuspages.Page, update statuspage.Update) payload {
	data := payloadData{
		Page:       named{ID: page.ID, Name: page.Title},
		ID:         update.Subject,
		Title:      update.Title,
		Status:     update.Status,
		Impact:     update.Impact,
		Body:       update.Body,
		Components: []named{},
		StartsAt:   update.StartsAt,
		EndsAt:     update.EndsAt,
		URL:        linkOf(page, update),
	}
	for _, c := range page.Pick(update.Components) {
		data.Components = append(data.Components, named{ID: c.ID, Name: c.Name})
	}
	return payload{Type: update.Event, Timestamp: update.At, Data: data}
}

// Deliver makes one attempt, and returns an error if another is worth making.
func (s *Service) Deliver(ctx context.Context, task WebhookTask) error {
	row, err := s.store.GetSubscriber(ctx, task.Workspace, task.Subscriber)
	if db.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read subscriber %s: %w", task.Subscriber, err)
	}
	var hook channel.Webhook
	if err := s.box.OpenJSON(row.Webhook, &hook); err != nil {
		slog.ErrorContext(ctx, "failed to read the webhook of a subscriber; the update is dropped",
			"workspace_id", row.WorkspaceID, "subscriber_id", row.ID, "error", err)
		return s.saveLastError(ctx, row, "the stored webhook cannot be read; remove the subscriber and add it again")
	}
	task.Payload.Data.UnsubscribeURL = s.unsubscribeURL(row)
	body, err := json.Marshal(task.Payload)
	if err != nil {
		return fmt.Errorf("encode the update for subscriber %s: %w", row.ID, err)
	}
	sender := s.public
	if row.Trusted {
		sender = s.private
	}
	failure := sender.PostSigned(ctx, hook, task.ID.String(), body)
	if failure == nil {
		return s.saveLastError(ctx, row, "")
	}
	saveErr := s.saveLastError(ctx, row, failure.Cause)
	if failure.Permanent {
		return saveErr
	}
	return errors.Join(fmt.Errorf("post to subscriber %s: %w", row.ID, failure), saveErr)
}

func (s *Service) saveLastError(ctx context.Context, row db.Subscriber, cause string) error {
	if cause == row.LastError {
		return nil
	}
	if err := s.store.NoteSubscriberError(ctx, row.WorkspaceID, row.ID, cause); err != nil {
		return fmt.Errorf("save the last error of subscriber %s: %w", row.ID, err)
	}
	return nil
}
