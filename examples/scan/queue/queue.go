// Package queue runs jobs one after another. It can send on a closed channel, which scan finds.
package queue

import "sync/atomic"

// A Queue runs the jobs that it is given until it is closed.
type Queue struct {
	jobs   chan func()
	closed atomic.Bool
}

// New returns a queue that is ready for jobs.
func New() *Queue {
	q := &Queue{jobs: make(chan func())}
	go func() {
		for job := range q.jobs {
			job()
		}
	}()
	return q
}

// Submit hands over a job, and reports whether the queue has taken it.
func (q *Queue) Submit(job func()) bool {
	if q.closed.Load() {
		return false
	}
	q.jobs <- job
	return true
}

// Close makes the queue refuse further jobs.
func (q *Queue) Close() {
	q.closed.Store(true)
	close(q.jobs)
}
