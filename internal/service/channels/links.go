package channels

import (
	"context"
	"crypto/hmac"
	"encoding/base64"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
)

const (
	// LinkPath is where the signed links of alerts lead, before the token.
	LinkPath = "/ack/"

	linkLife = 7 * 24 * time.Hour
	// Short enough for a text message, long enough never to be guessed.
	signatureBytes = 14
)

func (s *Service) signature(deliveryID []byte) []byte {
	return s.box.Sign("acknowledge", deliveryID)[:signatureBytes]
}

func (s *Service) acknowledgeURL(a channel.Alert) string {
	ofOutages := len(a.Digest) > 0 && channel.Opens(a.Digest[0].Event)
	if !ofOutages && (!channel.Opens(a.Event) || a.IncidentID == uuid.Nil) {
		return ""
	}
	return s.url + LinkPath + base64.RawURLEncoding.EncodeToString(append(a.ID[:], s.signature(a.ID[:])...))
}

// Grant is what a signed link lets its holder do.
type Grant struct {
	// Who must be used on these incidents alone.
	Who       actor.Actor
	Incidents []uuid.UUID
}

// OpenLink checks a token. It names a delivery, so it dies with its channel or its person's membership.
func (s *Service) OpenLink(ctx context.Context, token string) (Grant, error) {
	const idBytes = len(uuid.UUID{})
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil || len(raw) != idBytes+signatureBytes || !hmac.Equal(raw[idBytes:], s.signature(raw[:idBytes])) {
		return Grant{}, fault.NotFound("link")
	}
	row, err := s.store.DeliveryForLink(ctx, uuid.UUID(raw[:idBytes]))
	if err != nil {
		return Grant{}, db.OrNotFound(err, "link")
	}
	if s.store.Now().Sub(row.CreatedAt) > linkLife {
		return Grant{}, fault.Forbidden("this link has expired; sign in to see the incident")
	}
	who := actor.Actor{WorkspaceID: row.WorkspaceID, Name: "Someone on " + row.ChannelName, Role: actor.Member}
	if row.UserID != nil {
		who.UserID = *row.UserID
		who.Name = db.OrZero(row.Email)
		who.Role = actor.Role(db.OrZero(row.Role))
	}
	return Grant{who, row.IncidentIds}, nil
}
