package db

import "context"

// InTxAtOnce is InTx whose changes reach this process's subscribers before it returns,
// and again by NOTIFY. A caller's next read then never meets a cache that is out of date.
func (s *Store) InTxAtOnce(ctx context.Context, fn func(*Tx) error) error {
	var done *Tx
	err := s.InTx(ctx, func(tx *Tx) error {
		done = tx
		return fn(tx)
	})
	if err != nil {
		return err
	}
	for _, change := range done.changes {
		s.Changes.publish(change)
	}
	return nil
}
