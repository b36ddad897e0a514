package channels

import (
	"context"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
)

// ListWithSecrets is a workspace's channels with their secrets, oldest first. The caller must not show them.
func (s *Service) ListWithSecrets(ctx context.Context, q *db.Queries, workspace uuid.UUID) ([]Channel, error) {
	rows, err := q.WorkspaceChannels(ctx, workspace)
	list := make([]Channel, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		list[i], err = s.open(rows[i])
	}
	return list, err
}

// Normalize makes the spec what saving it over the stored settings, which may be nil, would make it.
func (c *ChannelSpec) Normalize(stored channel.Config) error {
	_, err := c.normalize(stored)
	return err
}
