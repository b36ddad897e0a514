package main

import (
	"context"
	"fmt"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/digest"
	"stillup/internal/domain/monitor"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
)

func init() { scenarios["storm"] = (*run).storm }

// storm breaks every target at once. A person is both on a channel and on call.
func (r *run) storm() {
	const monitors, interval = 5000, 10
	mailbox := inbox.StartEmail(r)
	hooks := inbox.StartHooks(r)
	site := r.startSite()
	s := r.startStack("SMTP_URL=" + mailbox.URL)
	s.Webhook(hooks.URL)
	const person = "oncall@example.test"
	channel := s.Create("/v1/channels", `{"type": "email", "all_monitors": true, "config": {"to": %q}}`, person)
	s.Create("/v1/escalation-policies", `{"name": "Everything", "all_monitors": true, "steps": [{"channels": [%q]}]}`, channel)
	r.addMonitors(s, monitors, func(n int) monitor.Spec {
		return monitor.Spec{IntervalSeconds: interval, Settings: checkspec.Settings{Type: "http", Target: fmt.Sprintf("%s/ok/%d", site.URL, n)}}
	})
	figure("load", "%d monitors at %d s, all failing at once", monitors, interval)
	time.Sleep(interval * time.Second)

	messages := func() (count int) {
		for _, message := range mailbox.All() {
			if message.To == person {
				count++
			}
		}
		return count
	}
	broke := time.Now()
	before := r.usage(s.Instance, s.app)
	site.breakBelow(monitors)
	for messages() == 0 && time.Since(broke) < time.Minute {
		time.Sleep(2 * time.Millisecond)
	}
	firstMessage := time.Now()
	instance.Eventually(r, "every event", func() bool {
		time.Sleep(200 * time.Millisecond)
		return len(hooks.All()) >= monitors
	})
	figure("CPU per monitor, checks included", "%s", r.usage(s.Instance, s.app).since(before).per(monitors))

	var firstDecision time.Time
	var notified int
	for deadline := time.Now().Add(digest.MaxDelay); notified < monitors && time.Now().Before(deadline); time.Sleep(time.Second) {
		r.check(s.services.Store.Pool.QueryRow(context.Background(), `
			SELECT min(created_at), count(*) FILTER (WHERE status = 'delivered') FROM deliveries WHERE channel_id = $1 AND event = 'monitor.down'`,
			channel).Scan(&firstDecision, &notified))
	}
	events := hooks.All()
	distinct := map[string]bool{}
	for _, hook := range events {
		distinct[hook.Data.Monitor.ID] = true
	}
	target("messages to a person", fmt.Sprint(messages()), "at most 10", messages() <= 10)
	target("outages that those messages cover", fmt.Sprint(notified), "all, once", notified == monitors)
	targetUnder("from the first decision to the first message", firstMessage.Sub(firstDecision), time.Second)
	target("webhook events", fmt.Sprintf("%d for %d monitors", len(events), len(distinct)), "one each", len(events) == monitors && len(distinct) == monitors)
	targetUnder("from the failure to the last webhook", events[len(events)-1].At.Sub(broke), 30*time.Second)
}
