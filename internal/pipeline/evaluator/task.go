package evaluator

import (
	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
)

// Task is a batch of results that are committed and wait to be evaluated.
type Task struct {
	Results pack.List[monitor.Result] `json:"results"`
}

// Kind names the job.
func (Task) Kind() string { return "evaluate" }

// Queue names the job's queue.
func (Task) Queue() string { return db.QueueEvaluate }
