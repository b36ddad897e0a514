-- Of each kind: the exact name first, then names that begin with the words, then the rest.
-- name: Search :many
WITH things (kind, id, name, detail, state, haystack) AS (
    SELECT 'monitor', m.id, m.name, m.target, s.state, m.target || ' ' || array_to_string(m.tags, ' ')
    FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
    WHERE m.workspace_id = @workspace_id AND m.deleted_at IS NULL
    UNION ALL SELECT 'status_page', p.id, p.spec->>'title', '/status/' || p.slug, '', p.slug || ' ' || p.domain FROM status_pages p WHERE p.workspace_id = @workspace_id
    UNION ALL SELECT 'channel', c.id, c.name, '', '', c.type FROM channels c WHERE c.workspace_id = @workspace_id AND c.user_id IS NULL
    UNION ALL SELECT 'maintenance', w.id, w.spec->>'title', '', '', '' FROM maintenance_windows w WHERE w.workspace_id = @workspace_id
    UNION ALL SELECT 'rotation', r.id, r.name, '', '', '' FROM rotations r WHERE r.workspace_id = @workspace_id
    UNION ALL SELECT 'policy', e.id, e.name, '', '', '' FROM escalation_policies e WHERE e.workspace_id = @workspace_id
    UNION ALL SELECT 'report', t.id, t.name, '', '', '' FROM reports t WHERE t.workspace_id = @workspace_id
), ranked AS (
    SELECT kind, id, name, detail, state, row_number() OVER (
        PARTITION BY kind
        ORDER BY lower(name) <> lower(@phrase::text), NOT starts_with(lower(name), lower(@phrase)), strpos(lower(name), lower(@phrase)) = 0, lower(name), id
    ) AS place
    FROM things
    WHERE lower(name || ' ' || haystack) LIKE ALL (SELECT lower(pattern) FROM unnest(@patterns::text[]) pattern)
)
SELECT kind::text, id::uuid, name::text, detail::text, state::text FROM ranked WHERE place <= @per_kind::int ORDER BY place;
