-- A published incident that cannot be resolved automatically is left for a person to resolve.
-- name: StopFollowingIncident :exec
UPDATE page_incidents SET follows = NULL WHERE workspace_id = $1 AND id = $2;
