package notifier

import (
	"crypto/hmac"
	"encoding/base64"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/channel"
)

const (
	// AcknowledgePath is the path of an alert's signed link, before the token.
	AcknowledgePath = "/ack/"

	// A signature is short enough for an SMS and too long to guess.
	signatureBytes = 14
)

// DashboardURL is the page that an alert links to.
func (n *Notifier) DashboardURL(alert channel.Alert) string {
	switch {
	case strings.HasPrefix(alert.URL, "/"):
		return n.publicURL + alert.URL
	case alert.URL != "":
		return alert.URL
	case alert.IncidentID != uuid.Nil:
		return n.publicURL + "/incidents/" + alert.IncidentID.String()
	case alert.Monitor.ID != uuid.Nil:
		return n.publicURL + "/monitors/" + alert.Monitor.ID.String()
	}
	return n.publicURL + "/channels"
}

// acknowledgeURL is empty for an alert that has no incident to acknowledge.
func (n *Notifier) acknowledgeURL(alert channel.Alert) string {
	opensIncident := channel.Opens(alert.Event) && alert.IncidentID != uuid.Nil
	listsOutages := len(alert.Digest) > 0 && channel.Opens(alert.Digest[0].Event)
	if !opensIncident && !listsOutages {
		return ""
	}
	token := append(alert.ID[:], n.signature(alert.ID)...)
	return n.publicURL + AcknowledgePath + base64.RawURLEncoding.EncodeToString(token)
}

// VerifyAcknowledgeToken returns the delivery that the token of an acknowledge link was signed for.
func (n *Notifier) VerifyAcknowledgeToken(token string) (deliveryID uuid.UUID, valid bool) {
	const idBytes = len(uuid.UUID{})
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil {
		return uuid.Nil, false
	}
	if len(raw) != idBytes+signatureBytes {
		return uuid.Nil, false
	}
	deliveryID = uuid.UUID(raw[:idBytes])
	if !hmac.Equal(raw[idBytes:], n.signature(deliveryID)) {
		return uuid.Nil, false
	}
	return deliveryID, true
}

func (n *Notifier) signature(deliveryID uuid.UUID) []byte {
	return n.box.Sign("acknowledge", deliveryID[:])[:signatureBytes]
}
