package db

import (
	"context"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
)

// These queries are written by hand because they follow the schema, so that a new table cannot be forgotten.

// WorkspaceTable is a table whose rows each belong to one workspace.
type WorkspaceTable struct {
	Name string
	// Hidden are the columns that hold sealed, hashed or packed values.
	Hidden []string
}

// WorkspaceTables lists every table with a workspace_id.
func (q *Queries) WorkspaceTables(ctx context.Context) ([]WorkspaceTable, error) {
	rows, err := q.db.Query(ctx, `
		SELECT table_name::text, coalesce(array_agg(column_name::text) FILTER (
		           WHERE udt_name IN ('bytea', '_bytea') OR column_name ~ 'hash|token|secret|password'), '{}')
		FROM information_schema.columns WHERE table_schema = current_schema()
		GROUP BY table_name HAVING bool_or(column_name = 'workspace_id') ORDER BY table_name`)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[WorkspaceTable])
}

// EachRowAsJSON passes on a workspace's rows of the table, without the hidden columns.
func (q *Queries) EachRowAsJSON(ctx context.Context, table WorkspaceTable, workspace uuid.UUID, use func(row []byte) error) error {
	rows, err := q.db.Query(ctx,
		"SELECT (to_jsonb(t) - $2::text[])::text FROM "+pgx.Identifier{table.Name}.Sanitize()+" t WHERE workspace_id = $1", workspace, table.Hidden)
	if err != nil {
		return err
	}
	var row []byte
	_, err = pgx.ForEachRow(rows, []any{&row}, func() error { return use(row) })
	return err
}

// NameIn is what the workspace's row with this id is called, or "" if there is no such row.
func (q *Queries) NameIn(ctx context.Context, table string, workspace, id uuid.UUID) (name string, err error) {
	query := `SELECT coalesce(j->>'name', j->>'title', j->'spec'->>'name', j->'spec'->>'title', j->>'email',
	                          (SELECT m.name FROM monitors m WHERE m.id = (j->>'monitor_id')::uuid), '')
	          FROM ` + pgx.Identifier{table}.Sanitize() + ` t, to_jsonb(t) j WHERE t.workspace_id = $1 AND t.id = $2`
	switch table {
	case "users":
		query = "SELECT u.email FROM users u JOIN memberships m ON m.user_id = u.id WHERE m.workspace_id = $1 AND u.id = $2"
	case "workspaces":
		query = "SELECT name FROM workspaces WHERE id = $2 AND (id = $1 OR EXISTS (SELECT FROM workspaces o WHERE o.id = $1 AND o.operator))"
	}
	err = q.db.QueryRow(ctx, query, workspace, id).Scan(&name)
	if IsNoRows(err) {
		return "", nil
	}
	return name, err
}
