package email

import (
	"cmp"
	"encoding/json"

	"stillup/internal/lib/secret"
)

// Task is a letter in the outbox. It is sealed, since letters carry sign-in links.
type Task struct {
	Sealed []byte `json:"sealed"`
	// Bulk letters have their own queue, so that a mailing never delays a password reset.
	Bulk bool `json:"bulk,omitempty"`
}

// Kind names the job.
func (Task) Kind() string { return "mail" }

// Queue names the job's queue.
func (t Task) Queue() string {
	if t.Bulk {
		return "bulk"
	}
	return "default"
}

// Task wraps a letter for db.Tx.Enqueue, so that it is sent only if the transaction commits.
func (s *Sender) Task(l Email) Task {
	l.ID = cmp.Or(l.ID, secret.NewToken())
	plain, _ := json.Marshal(l) // strings always marshal
	return Task{Sealed: s.box.Seal(plain)}
}

// Open opens a task.
func (s *Sender) Open(t Task) (l Email, err error) {
	err = s.box.OpenJSON(t.Sealed, &l)
	return l, err
}
