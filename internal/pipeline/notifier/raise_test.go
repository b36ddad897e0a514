package notifier_test

import (
	"testing"

	"stillup/internal/channel"
	m "stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

func TestRouting(t *testing.T) {
	r := rig.New(t)
	add := func(routing channels.Routing) *inbox.Hooks {
		hooks := inbox.StartHooks(t)
		spec := channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL}, Routing: routing}
		rig.Must(r.Channels.Create(t.Context(), r.Who, spec))
		return hooks
	}
	byDefault := add(channels.Routing{Default: true})
	byTag := add(channels.Routing{Tags: []string{" PROD"}})
	otherTag := add(channels.Routing{Tags: []string{"test"}})
	onlyUp := add(channels.Routing{AllMonitors: true, Events: []string{"monitor.up"}})
	unpicked := add(channels.Routing{})
	r.Runs(r.Monitor("shop", func(s *m.Spec) { s.Tags = []string{"prod"} }), m.Failed, m.Failed, m.Good)

	r.WantAlerts(byDefault, m.EventDown, m.EventUp)
	r.WantAlerts(byTag, m.EventDown, m.EventUp)
	r.WantAlerts(onlyUp, m.EventUp)
	r.WantAlerts(otherTag)
	r.WantAlerts(unpicked)
}

func TestARecoveryReachesAChannelThatIsNoLongerRouted(t *testing.T) {
	r := rig.New(t)
	hooks, channelID := r.Webhook()
	id := r.Monitor("shop")
	r.Runs(id, m.Failed, m.Failed)
	spec := rig.Must(r.Channels.Get(t.Context(), r.Who, channelID)).ChannelSpec
	spec.AllMonitors = false
	rig.Must(r.Channels.Update(t.Context(), r.Who, channelID, spec))
	r.Runs(id, m.Good, m.Failed, m.Failed, m.Good)
	r.WantAlerts(hooks, m.EventDown, m.EventUp)
}
