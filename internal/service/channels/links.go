package channels

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

const (
	// LinkPath is the path of an alert's signed link, before the token.
	LinkPath = notifier.AcknowledgePath

	linkLifetime = 7 * 24 * time.Hour
)

// Grant is what a signed link lets its holder do.
type Grant struct {
	// Who must be used only on these incidents.
	Who       actor.Actor
	Incidents []uuid.UUID
}

// OpenLink checks the token of a signed link. The token names a delivery,
// so it stops working when the channel is deleted or its owner leaves the workspace.
func (s *Service) OpenLink(ctx context.Context, token string) (Grant, error) {
	deliveryID, valid := s.notifier.VerifyAcknowledgeToken(token)
	if !valid {
		return Grant{}, fault.NotFound("link")
	}
	row, err := s.store.DeliveryForLink(ctx, deliveryID)
	if err != nil {
		return Grant{}, db.OrNotFound(err, "link")
	}
	if s.store.Now().Sub(row.CreatedAt) > linkLifetime {
		return Grant{}, fault.Forbidden("this link has expired; sign in to see the incident")
	}
	who := actor.Actor{WorkspaceID: row.WorkspaceID, Name: "Someone on " + row.ChannelName, Role: actor.Member}
	if row.UserID != nil {
		who.UserID = *row.UserID
		who.Name = db.OrZero(row.Email)
		who.Role = actor.Role(db.OrZero(row.Role))
	}
	return Grant{Who: who, Incidents: row.IncidentIds}, nil
}
