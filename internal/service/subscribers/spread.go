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

// A mailing goes into the queue this many subscribers at a time, which keeps each transaction short.
const batchSize = 500

// FanOut queues news for the next batch of subscribers of each page that it concerns, and itself for the rest.
func (s *Service) FanOut(ctx context.Context, tx *db.Tx, news statuspage.Update) error {
	// Maintenance that was planned before a suspension still comes round.
	if workspace, err := tx.WorkspaceByID(ctx, news.Workspace); db.IsNoRows(err) || workspace.SuspendedAt != nil {
		return nil
	} else if err != nil {
		return err
	}
	all, err := s.pages.Find(ctx, tx.Queries, news.Workspace, nil)
	if err != nil {
		return err
	}
	for _, page := range all {
		local := news
		local.Components = slices.Concat(news.Components, page.ComponentsOf(news.Monitors))
		if !slices.Contains(news.Pages, page.ID) && len(local.Components) == len(news.Components) {
			continue
		}
		local.Pages = []uuid.UUID{page.ID}
		local.Monitors = nil
		if err := s.spreadBatch(ctx, tx, &page, local); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) spreadBatch(ctx context.Context, tx *db.Tx, page *statuspages.Page, news statuspage.Update) error {
	rows, err := tx.FindSubscribers(ctx, db.FindSubscribersParams{
		WorkspaceID: page.WorkspaceID,
		PageID:      page.ID,
		After:       news.After,
		RowLimit:    batchSize,
	})
	if err != nil {
		return fmt.Errorf("find subscribers: %w", err)
	}
	if len(rows) == 0 {
		return nil
	}
	letter := letterOf(page, news)
	payload := payloadOf(page, news)
	for _, row := range rows {
		id := uuid.NewSHA1(news.ID, row.ID[:])
		switch {
		case !cares(row, news):
		case len(row.Webhook) > 0:
			tx.Enqueue(HookTask{ID: id, Workspace: row.WorkspaceID, Subscriber: row.ID, Payload: payload})
		case s.mail.Enabled():
			letter.ID = id.String()
			letter.To = row.Email
			letter.UnsubscribeURL = s.unsubscribeURL(row)
			task := s.mail.Task(letter)
			task.Bulk = true
			tx.Enqueue(task)
		}
	}
	if len(rows) == batchSize {
		news.After = rows[len(rows)-1].ID
		tx.Enqueue(news)
	}
	return nil
}

// cares takes news that names no component to be about the whole page.
func cares(row db.Subscriber, news statuspage.Update) bool {
	return len(row.ComponentIds) == 0 || len(news.Components) == 0 ||
		slices.ContainsFunc(row.ComponentIds, func(id uuid.UUID) bool { return slices.Contains(news.Components, id) })
}

var eventLooks = map[string]struct {
	label string
	tone  email.Tone
}{
	statuspage.IncidentOpened:       {"Incident", email.Bad},
	statuspage.IncidentUpdated:      {"Update", email.Warning},
	statuspage.IncidentResolved:     {"Resolved", email.Good},
	statuspage.IncidentPostmortem:   {"Post-mortem", ""},
	statuspage.MaintenanceScheduled: {"Scheduled maintenance", ""},
	statuspage.MaintenanceStarted:   {"Maintenance started", email.Warning},
	statuspage.MaintenanceCompleted: {"Maintenance completed", email.Good},
	statuspage.MaintenanceCancelled: {"Maintenance cancelled", ""},
}

func linkOf(page *statuspages.Page, news statuspage.Update) string {
	if strings.HasPrefix(news.Event, "incident.") {
		return page.URL + "/incidents/" + news.Subject.String()
	}
	return page.URL
}

func letterOf(page *statuspages.Page, news statuspage.Update) email.Email {
	const moment = "Mon, Jan 2, 2006, 15:04 MST"
	look := eventLooks[news.Event]
	facts := []email.Fact{{Label: "Status", Value: strings.ReplaceAll(news.Status, "_", " ")}}
	if names := page.Names(news.Components); len(names) > 0 {
		facts = append(facts, email.Fact{Label: "Affects", Value: text.Cut(strings.Join(names, ", "), 500)})
	}
	facts = append(facts, email.Fact{Label: "Start", Value: news.StartsAt.In(page.Zone()).Format(moment)})
	if !news.EndsAt.IsZero() {
		facts = append(facts, email.Fact{Label: "End", Value: news.EndsAt.In(page.Zone()).Format(moment)})
	}
	return email.Email{
		Thread:     news.Subject.String(),
		Brand:      page.Title,
		Tone:       look.tone,
		Title:      news.Title,
		Subject:    "[" + page.Title + "] " + look.label + ": " + news.Title,
		Paragraphs: statuspage.Paragraphs(news.Body),
		Facts:      facts,
		Links:      []email.Link{{Label: "View the status page", URL: linkOf(page, news)}},
		Footer:     "You get this because you subscribed to " + page.Title + ".",
	}
}
