package db_test

import (
	"errors"
	"testing"
	"time"

	"stillup/db"
	"stillup/internal/testenv"
)

type task struct{}

func (task) Kind() string  { return "test" }
func (task) Queue() string { return db.QueueBulk }

func TestATaskExistsOnlyIfItsTransactionCommitsAndThenInItsQueueAtItsTime(t *testing.T) {
	store := testenv.Store(t)
	ctx := t.Context()
	for _, end := range []error{errors.New("refused"), nil} {
		err := store.InTx(ctx, func(tx *db.Tx) error {
			tx.Enqueue(task{})
			tx.EnqueueAt(task{}, tx.Now.Add(time.Hour))
			return end
		})
		if !errors.Is(err, end) {
			t.Fatal(err)
		}
	}
	var jobs string
	err := store.Pool.QueryRow(ctx, "SELECT string_agg(queue || ' ' || state, ', ' ORDER BY id) FROM river_job").Scan(&jobs)
	want := "bulk available, bulk scheduled"
	if err != nil || jobs != want {
		t.Errorf("got %q (%v), want %q", jobs, err, want)
	}
}
