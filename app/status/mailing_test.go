package status_test

import (
	"testing"
	"time"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/email"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
	"stillup/jobs"
)

// The SMTP server stalls on every subscriber's email, so anything that is queued behind them would never arrive.
func TestAlertsAndAccountEmailsDoNotWaitForSubscriberEmails(t *testing.T) {
	const subscribers = 10_000
	ctx := t.Context()
	server := inbox.StartEmail(t, inbox.EmailOptions{Stall: ctx.Done()})
	s := &site{Rig: rig.New(t, "SMTP_URL="+server.URL)}
	s.Store.Now = time.Now // River goes by the real clock
	page := s.page(statuspage.Spec{})
	rig.Must(s.Store.Pool.Exec(ctx, `INSERT INTO subscribers (id, workspace_id, page_id, fingerprint, email, webhook, component_ids, trusted, created_at)
		SELECT gen_random_uuid(), $1, $2, int4send(n), 'slow' || n || '@example.test', '', '{}', false, now() FROM generate_series(1, $3::int) n`,
		s.Who.WorkspaceID, page.ID, subscribers))
	s.report(page)
	rig.Must(s.Channels.Create(ctx, s.Who, channels.ChannelSpec{
		Type: "email", Config: &channel.Email{To: "oncall@example.test"}, Routing: channels.Routing{AllMonitors: true},
	}))
	emails := func(condition string) (count int) {
		s.Check(s.Store.Pool.QueryRow(ctx, "SELECT count(*) FROM river_job WHERE kind = 'mail' AND "+condition).Scan(&count))
		return count
	}
	if queued := emails("true"); queued != subscribers {
		t.Fatalf("%d emails are queued", queued)
	}

	worker := rig.Must(jobs.New(s.Services))
	stopped := make(chan error)
	go func() { stopped <- worker.Run(ctx) }()
	t.Cleanup(func() { <-stopped })
	instance.Eventually(t, "the mailing to start", func() bool { return emails("attempt > 0") > 0 })
	s.Check(s.Store.InTx(ctx, func(tx *db.Tx) error {
		tx.Enqueue(s.Email.Task(email.Email{To: "owner@example.test", Subject: "Reset your password"}))
		alert := channel.Alert{Event: monitor.EventDown, At: tx.Now, Monitor: channel.Subject{Name: "Shop"}}
		return s.Notifier.Raise(ctx, tx, []notifier.Notice{{WorkspaceID: s.Who.WorkspaceID, Alert: alert}})
	}))
	server.Await("Shop is down")
	server.Await("Reset your password")
	if untried := emails("attempt = 0"); untried < subscribers-100 {
		t.Errorf("only %d emails were still waiting", untried)
	}
}
