package subscribers

import (
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
)

// HookTask is news on its way to one webhook.
type HookTask struct {
	// ID is the webhook-id, the same on every attempt.
	ID         uuid.UUID `json:"id"`
	Workspace  uuid.UUID `json:"workspace"`
	Subscriber uuid.UUID `json:"subscriber"`
	Payload    payload   `json:"payload"`
}

// Kind names the job.
func (HookTask) Kind() string { return "subscriber_webhook" }

// Queue keeps it apart from alerts.
func (HookTask) Queue() string { return db.QueueBulk }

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

func payloadOf(page *statuspages.Page, news statuspage.Update) payload {
	data := payloadData{
		Page:       named{page.ID, page.Title},
		ID:         news.Subject,
		Title:      news.Title,
		Status:     news.Status,
		Impact:     news.Impact,
		Body:       news.Body,
		Components: []named{},
		StartsAt:   news.StartsAt,
		EndsAt:     news.EndsAt,
		URL:        linkOf(page, news),
	}
	for _, c := range page.Pick(news.Components) {
		data.Components = append(data.Components, named{c.ID, c.Name})
	}
	return payload{Type: news.Event, Timestamp: news.At, Data: data}
}

// Deliver makes one attempt, and returns an error if another is worth making.
func (s *Service) Deliver(ctx context.Context, task HookTask) error {
	row, err := s.store.GetSubscriber(ctx, task.Workspace, task.Subscriber)
	if db.IsNoRows(err) {
		return nil
	} else if err != nil {
		return err
	}
	var hook channel.Webhook
	if err := s.box.OpenJSON(row.Webhook, &hook); err != nil {
		return err
	}
	task.Payload.Data.UnsubscribeURL = s.unsubscribeURL(row)
	body, err := json.Marshal(task.Payload)
	if err != nil {
		return err
	}
	sender := s.public
	cause := ""
	if row.Trusted {
		sender = s.private
	}
	failure := sender.PostSigned(ctx, hook, task.ID.String(), body)
	if failure != nil {
		cause = failure.Cause
	}
	if cause != row.LastError {
		err = s.store.NoteSubscriberError(ctx, row.WorkspaceID, row.ID, cause)
	}
	if failure != nil && !failure.Permanent {
		return failure
	}
	return err
}
