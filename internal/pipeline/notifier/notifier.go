// Package notifier is the stage of the pipeline that sends alerts. It chooses the
// recipients of an event by routing and by escalation policy, stores one delivery
// for each, and sends the deliveries at least once and in order.
package notifier

import (
	"fmt"
	"time"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/email"
	"stillup/internal/lib/secret"
	"stillup/internal/netguard"
)

// The statuses of a delivery, as they are stored.
const (
	StatusPending   = "pending"
	StatusDigested  = "digested"
	StatusDelivered = "delivered"
	StatusFailed    = "failed"
)

// Notifier routes, escalates and delivers alerts.
type Notifier struct {
	store        *db.Store
	box          *secret.Box
	publicURL    string
	emailEnabled bool
	senders      map[netguard.Reach]*channel.Sender
}

// New returns a notifier. Links in its alerts start with publicURL.
func New(store *db.Store, box *secret.Box, guard *netguard.Guard, emailSender *email.Sender, publicURL string) *Notifier {
	// Tests replace the store's clock after this has run.
	now := func() time.Time { return store.Now() }
	return &Notifier{
		store:        store,
		box:          box,
		publicURL:    publicURL,
		emailEnabled: emailSender.Enabled(),
		senders: map[netguard.Reach]*channel.Sender{
			netguard.Public:  channel.NewSender(guard, netguard.Public, emailSender, now),
			netguard.Private: channel.NewSender(guard, netguard.Private, emailSender, now),
		},
	}
}

// EmailEnabled reports whether the instance has an SMTP server.
func (n *Notifier) EmailEnabled() bool { return n.emailEnabled }

// OpenConfig decrypts the stored settings of a workspace's channel.
func (n *Notifier) OpenConfig(typeName string, sealed []byte) (channel.Config, error) {
	kind, known := channel.TypeNamed(typeName)
	if !known {
		return nil, fmt.Errorf("unknown channel type %q", typeName)
	}
	config := kind.New()
	if err := n.box.OpenJSON(sealed, config); err != nil {
		return nil, fmt.Errorf("decrypt channel settings: %w", err)
	}
	return config, nil
}
