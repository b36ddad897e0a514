// Package keyring keeps the encryption and signing keys in PostgreSQL, encrypted with the
// operator's secret key. That key can therefore be replaced without breaking a signed link.
package keyring

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"stillup/db"
	"stillup/internal/lib/secret"
)

// Open returns the instance's box. It refuses a secret key other than the one that the database was set up with.
func Open(ctx context.Context, q *db.Queries, secretKey string) (*secret.Box, error) {
	keys, err := read(ctx, q, secretKey)
	if err != nil {
		return nil, err
	}
	return secret.NewBox(keys...)
}

// wrap encrypts the keys with the secret key. It also returns the box that decrypts them.
func wrap(secretKey string, keys []string) (*secret.Box, []byte, error) {
	outer, err := secret.NewBox(secretKey)
	if err != nil {
		return nil, nil, err
	}
	wrapped, err := outer.SealJSON(keys)
	return outer, wrapped, err
}

// read creates the first key if there is none.
func read(ctx context.Context, q *db.Queries, secretKey string) (keys []string, err error) {
	outer, fresh, err := wrap(secretKey, []string{secret.NewKey()})
	if err != nil {
		return nil, err
	}
	stored, err := q.KeepKeyring(ctx, fresh)
	if err != nil {
		return nil, fmt.Errorf("read or create the keyring: %w", err)
	}
	err = outer.OpenJSON(stored, &keys)
	return keys, err
}

// Rotate encrypts every stored secret again with a new key, which only nextSecretKey
// opens, and counts them. No other process may be running.
func Rotate(ctx context.Context, store *db.Store, secretKey, nextSecretKey string) (resealed int, err error) {
	err = pgx.BeginFunc(ctx, store.Pool, func(tx pgx.Tx) error {
		q := store.WithTx(tx)
		keys, err := read(ctx, q, secretKey)
		if err != nil {
			return err
		}
		// The old keys stay: the oldest signs, and queued emails are encrypted with them.
		keys = append([]string{secret.NewKey()}, keys...)
		box, err := secret.NewBox(keys...)
		if err != nil {
			return err
		}
		tables, err := q.Tables(ctx)
		if err != nil {
			return fmt.Errorf("read tables: %w", err)
		}
		for _, table := range tables {
			for _, column := range table.Binary {
				count, err := reseal(ctx, tx, box, table.Name, column)
				if err != nil {
					return fmt.Errorf("re-encrypt %s.%s: %w", table.Name, column, err)
				}
				resealed += count
			}
		}
		_, wrapped, err := wrap(nextSecretKey, keys)
		if err != nil {
			return err
		}
		if err := q.ReplaceKeyring(ctx, wrapped); err != nil {
			return fmt.Errorf("save the keyring: %w", err)
		}
		return nil
	})
	return resealed, err
}

// reseal tries every value, so that no area's secrets can be forgotten: only what the box sealed opens.
func reseal(ctx context.Context, tx pgx.Tx, box *secret.Box, table, column string) (int, error) {
	query := fmt.Sprintf(`SELECT ctid::text, %[2]s FROM %[1]s WHERE substr(%[2]s, 1, 1) = $1 FOR UPDATE`, table, column)
	rows, err := tx.Query(ctx, query, []byte{secret.Format})
	if err != nil {
		return 0, err
	}
	var places []string
	var values [][]byte
	var place string
	var sealed []byte
	_, err = pgx.ForEachRow(rows, []any{&place, &sealed}, func() error {
		if plain, err := box.Open(sealed); err == nil {
			places = append(places, place)
			values = append(values, box.Seal(plain))
		}
		return nil
	})
	if err != nil {
		return 0, fmt.Errorf("read encrypted values: %w", err)
	}
	if len(places) == 0 {
		return 0, nil
	}
	update := fmt.Sprintf(`UPDATE %s t SET %s = n.value FROM unnest($1::text[]::tid[], $2::bytea[]) AS n(place, value) WHERE t.ctid = n.place`,
		table, column)
	_, err = tx.Exec(ctx, update, places, values)
	if err != nil {
		return 0, fmt.Errorf("save the re-encrypted values: %w", err)
	}
	return len(places), nil
}
