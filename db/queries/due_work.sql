-- DueWork says which periodic jobs have something to do, across all workspaces.
-- An answer may be a false yes, but never a false no.
-- The last three answers read whole tables, so they are false unless scan is set.
-- name: DueWork :one
SELECT s.claimed_until,
       coalesce((SELECT min(due_at) FROM run_requests) < sqlc.arg(scheduled_until)::timestamptz, false)::boolean AS requested_checks,
       coalesce((SELECT min(due_at) FROM maintenance_windows) <= sqlc.arg(now)::timestamptz, false)::boolean AS maintenance,
       coalesce((SELECT min(review_at) FROM monitor_states) <= sqlc.arg(now)::timestamptz, false)::boolean AS reviews,
       coalesce((SELECT min(wake_at) FROM heartbeats) <= sqlc.arg(now)::timestamptz, false)::boolean AS heartbeats,
       EXISTS (SELECT FROM ping_batches b
               WHERE b.first_at NOT BETWEEN sqlc.arg(now)::timestamptz - interval '1 second' AND sqlc.arg(now)::timestamptz + interval '1 second') AS overdue_pings,
       coalesce((SELECT min(due_at) FROM escalations) <= sqlc.arg(now)::timestamptz, false)::boolean AS escalations,
       coalesce((SELECT min(remind_at) FROM told_channels) <= sqlc.arg(now)::timestamptz, false)::boolean AS reminders,
       coalesce((SELECT min(review_at) FROM rotations) <= sqlc.arg(now)::timestamptz, false)::boolean AS rotations,
       EXISTS (SELECT FROM deliveries d JOIN channels c ON c.id = d.channel_id
               WHERE d.status = 'pending' AND d.next_attempt_at <= sqlc.arg(now)::timestamptz AND c.lease_until < now() AND c.held_until <= sqlc.arg(now)::timestamptz
                 AND NOT EXISTS (SELECT FROM deliveries e
                                 WHERE e.channel_id = d.channel_id AND e.about = d.about AND e.status = 'pending' AND e.seq < d.seq OFFSET 0)) AS deliveries,
       EXISTS (SELECT FROM page_incidents p JOIN incidents i ON i.id = p.follows WHERE i.resolved_at IS NOT NULL) AS published_incidents,
       (sqlc.arg(scan)::boolean AND EXISTS (SELECT FROM monitor_states WHERE silent_at <= sqlc.arg(now)::timestamptz))::boolean AS silent_monitors,
       (sqlc.arg(scan)::boolean AND EXISTS (SELECT FROM locations l
                                   WHERE l.last_seen_at IS NOT NULL
                                     AND l.told_away = coalesce(l.healthy_at > sqlc.arg(live_since)::timestamptz
                                         OR s.resumed_at > sqlc.arg(live_since)::timestamptz
                                        AND l.healthy_at > s.stopped_at - (sqlc.arg(now)::timestamptz - sqlc.arg(live_since)::timestamptz), false)))::boolean AS locations,
       (sqlc.arg(scan)::boolean AND (SELECT coalesce(min(added_at) <= sqlc.arg(record_before)::timestamptz OR sum(row_count) >= sqlc.arg(record_rows)::bigint, false)
                            FROM (SELECT added_at, row_count FROM unrecorded ORDER BY id LIMIT 1000) oldest))::boolean AS recording
FROM scheduler s;
