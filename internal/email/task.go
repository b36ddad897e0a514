package email

import (
	"cmp"
	"encoding/json"
	"fmt"

	"stillup/internal/lib/secret"
)

// Task is a queued email. It is encrypted, because emails carry sign-in links.
type Task struct {
	Sealed []byte `json:"sealed"`
	// Bulk emails have their own queue, so that a mailing never delays a password reset.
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

// Task wraps an email for db.Tx.Enqueue, so that it is sent only if the transaction commits.
func (s *Sender) Task(message Email) Task {
	message.ID = cmp.Or(message.ID, secret.NewToken())
	plain, _ := json.Marshal(message) // Strings always encode.
	return Task{Sealed: s.box.Seal(plain)}
}

// Open decrypts the email of a task.
func (s *Sender) Open(task Task) (Email, error) {
	var message Email
	if err := s.box.OpenJSON(task.Sealed, &message); err != nil {
		return Email{}, fmt.Errorf("decrypt the queued email: %w", err)
	}
	return message, nil
}
