-- name: SaveRotation :exec
INSERT INTO rotations (id, workspace_id, name, spec, review_at, created_at) VALUES (@id, @workspace_id, @name, @spec, @now, @now)
ON CONFLICT (id) DO UPDATE SET name = excluded.name, spec = excluded.spec, review_at = excluded.review_at;

-- name: WorkspaceRotations :many
SELECT * FROM rotations WHERE workspace_id = $1 ORDER BY id;

-- name: RotationWorkspace :one
SELECT workspace_id FROM rotations WHERE id = $1;

-- name: DeleteRotation :execrows
DELETE FROM rotations WHERE workspace_id = $1 AND id = $2;

-- name: ResetRotationFeed :execrows
UPDATE rotations SET feed_version = feed_version + 1 WHERE workspace_id = $1 AND id = $2;

-- name: ReviewRotationAt :exec
UPDATE rotations SET review_at = $3 WHERE workspace_id = $1 AND id = $2;

-- name: RotationsToReview :many
SELECT id FROM rotations WHERE review_at <= $1 ORDER BY review_at LIMIT 100;

-- name: LockDueRotation :one
SELECT workspace_id, announced FROM rotations WHERE id = $1 AND review_at <= $2 FOR NO KEY UPDATE SKIP LOCKED;

-- name: AnnounceRotation :exec
UPDATE rotations SET announced = $2, review_at = $3 WHERE id = $1;

-- name: InsertOverride :exec
INSERT INTO rotation_overrides (id, workspace_id, rotation_id, user_id, starts_at, ends_at) VALUES ($1, $2, $3, $4, $5, $6);

-- name: WorkspaceOverrides :many
SELECT * FROM rotation_overrides WHERE workspace_id = $1 AND ends_at > $2 ORDER BY id;

-- name: DeleteOverride :execrows
DELETE FROM rotation_overrides WHERE workspace_id = $1 AND rotation_id = $2 AND id = $3;

-- name: DeleteOldOverrides :exec
DELETE FROM rotation_overrides WHERE rotation_id = $1 AND ends_at < $2;

-- name: SavePolicy :exec
INSERT INTO escalation_policies (id, workspace_id, name, spec, created_at) VALUES ($1, $2, $3, $4, $5)
ON CONFLICT (id) DO UPDATE SET name = excluded.name, spec = excluded.spec;

-- name: WorkspacePolicies :many
SELECT * FROM escalation_policies WHERE workspace_id = $1 ORDER BY id;

-- The lock keeps a policy from being deleted under the escalations about to start.
-- name: LockPolicies :many
SELECT * FROM escalation_policies WHERE workspace_id = ANY(@workspace_ids::uuid[]) ORDER BY id FOR KEY SHARE;

-- name: DeletePolicy :execrows
DELETE FROM escalation_policies WHERE workspace_id = $1 AND id = $2;

-- name: LivingMonitorIDs :many
SELECT id FROM monitors WHERE workspace_id = $1 AND id = ANY(@ids::uuid[]);

-- name: MonitorsByName :many
SELECT id, name FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL ORDER BY lower(name) LIMIT $2;

-- name: StartEscalations :many
INSERT INTO escalations (incident_id, policy_id, round, step, due_at)
SELECT unnest(@incident_ids::uuid[]), unnest(@policy_ids::uuid[]), 0, 0, unnest(@due_ats::timestamptz[])
ON CONFLICT DO NOTHING RETURNING *;

-- name: AnyEscalationDue :one
SELECT EXISTS (SELECT FROM escalations WHERE due_at <= $1);

-- name: LockDueEscalations :many
SELECT sqlc.embed(e), i.workspace_id FROM escalations e JOIN incidents i ON i.id = e.incident_id JOIN escalation_policies p ON p.id = e.policy_id
WHERE e.due_at <= $1 ORDER BY e.due_at LIMIT 1000
FOR NO KEY UPDATE OF i, e SKIP LOCKED FOR KEY SHARE OF p SKIP LOCKED;

-- name: MoveEscalations :batchexec
UPDATE escalations SET round = $3, step = $4, due_at = $5 WHERE incident_id = $1 AND policy_id = $2;

-- name: EndEscalations :batchexec
DELETE FROM escalations WHERE incident_id = $1 AND policy_id = $2;

-- name: StopEscalations :exec
DELETE FROM escalations WHERE incident_id = ANY(@incident_ids::uuid[]);

-- name: IncidentEscalations :many
SELECT e.policy_id, p.name, e.round, e.step, e.due_at FROM escalations e JOIN escalation_policies p ON p.id = e.policy_id
WHERE p.workspace_id = $1 AND e.incident_id = $2 ORDER BY e.due_at;
