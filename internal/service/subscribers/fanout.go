package subscribers

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/email"
	"stillup/internal/lib/text"
	"stillup/internal/service/statuspages"
)

// An update is queued for this many subscribers at a time, which keeps each transaction short.
const batchSize = 500

// FanOut queues an update for the next batch of subscribers of each page that it concerns,
// and queues itself for the rest. A page that cannot be read is skipped.
func (s *Service) FanOut(ctx context.Context, tx *db.Tx, update statuspage.Update) error {
	workspace, err := tx.WorkspaceByID(ctx, update.Workspace)
	if db.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("read workspace %s: %w", update.Workspace, err)
	}
	// Maintenance that was planned before a suspension still starts and ends.
	if workspace.SuspendedAt != nil {
		return nil
	}
	pages, err := s.pages.FindReadable(ctx, tx.Queries, update.Workspace)
	if err != nil {
		return err
	}
	for _, page := range pages {
		affected := page.ComponentsOf(update.Monitors)
		if len(affected) == 0 && !slices.Contains(update.Pages, page.ID) {
			continue
		}
		forPage := update
		forPage.Components = slices.Concat(update.Components, affected)
		forPage.Pages = []uuid.UUID{page.ID}
		forPage.Monitors = nil
		if err := s.enqueueBatch(ctx, tx, &page, forPage); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) enqueueBatch(ctx context.Context, tx *db.Tx, page *statuspages.Page, update statuspage.Update) error {
	rows, err := tx.FindSubscribers(ctx, db.FindSubscribersParams{
		WorkspaceID: page.WorkspaceID,
		PageID:      page.ID,
		After:       update.After,
		RowLimit:    batchSize,
	})
	if err != nil {
		return fmt.Errorf("read the subscribers of status page %s: %w", page.ID, err)
	}
	if len(rows) == 0 {
		return nil
	}
	message := emailOf(page, update)
	payload := payloadOf(page, update)
	for _, row := range rows {
		if !isInterested(row, update) {
			continue
		}
		id := uuid.NewSHA1(update.ID, row.ID[:])
		switch {
		case len(row.Webhook) > 0:
			tx.Enqueue(WebhookTask{ID: id, Workspace: row.WorkspaceID, Subscriber: row.ID, Payload: payload})
		case s.email.Enabled():
			message.ID = id.String()
			message.To = row.Email
			message.UnsubscribeURL = s.unsubscribeURL(row)
			task := s.email.Task(message)
			task.Bulk = true
			tx.Enqueue(task)
		}
	}
	if len(rows) == batchSize {
		update.After = rows[len(rows)-1].ID
		tx.Enqueue(update)
	}
	return nil
}

// isInterested treats an update that names no component as one about the whole page.
func isInterested(row db.Subscriber, update statuspage.Update) bool {
	return len(row.ComponentIds) == 0 || len(update.Components) == 0 ||
		slices.ContainsFunc(row.ComponentIds, func(id uuid.UUID) bool { return slices.Contains(update.Components, id) })
}

var eventStyles = map[string]struct {
	label string
	tone  email.Tone
}{
	statuspage.IncidentOpened:       {label: "Incident", tone: email.Bad},
	statuspage.IncidentUpdated:      {label: "Update", tone: email.Warning},
	statuspage.IncidentResolved:     {label: "Resolved", tone: email.Good},
	statuspage.IncidentPostmortem:   {label: "Post-mortem"},
	statuspage.MaintenanceScheduled: {label: "Scheduled maintenance"},
	statuspage.MaintenanceStarted:   {label: "Maintenance started", tone: email.Warning},
	statuspage.MaintenanceCompleted: {label: "Maintenance completed", tone: email.Good},
	statuspage.MaintenanceCancelled: {label: "Maintenance cancelled"},
}

func linkOf(page *statuspages.Page, update statuspage.Update) string {
	if strings.HasPrefix(update.Event, "incident.") {
		return page.URL + "/incidents/" + update.Subject.String()
	}
	return page.URL
}

func emailOf(page *statuspages.Page, update statuspage.Update) email.Email {
	const timeFormat = "Mon, Jan 2, 2006, 15:04 MST"
	style := eventStyles[update.Event]
	facts := []email.Fact{{Label: "Status", Value: strings.ReplaceAll(update.Status, "_", " ")}}
	if names := page.Names(update.Components); len(names) > 0 {
		facts = append(facts, email.Fact{Label: "Affects", Value: text.Cut(strings.Join(names, ", "), 500)})
	}
	facts = append(facts, email.Fact{Label: "Start", Value: update.StartsAt.In(page.Zone()).Format(timeFormat)})
	if !update.EndsAt.IsZero() {
		facts = append(facts, email.Fact{Label: "End", Value: update.EndsAt.In(page.Zone()).Format(timeFormat)})
	}
	return email.Email{
		Thread:     update.Subject.String(),
		Brand:      page.Title,
		Tone:       style.tone,
		Title:      update.Title,
		Subject:    "[" + page.Title + "] " + style.label + ": " + update.Title,
		Paragraphs: statuspage.Paragraphs(update.Body),
		Facts:      facts,
		Links:      []email.Link{{Label: "View the status page", URL: linkOf(page, update)}},
		Footer:     "You receive this email because you subscribed to " + page.Title + ".",
	}
}
