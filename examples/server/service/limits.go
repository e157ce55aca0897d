package service

import (
	"sync"
	"time"

	"golang.org/x/time/rate"

	"treverse/protocol"
)

// queue lets a few searches run, and a few more wait. Go wakes those who wait on a channel in the order in which they came.
type queue struct{ places, workers chan struct{} }

func newQueue(workers, limit int) queue {
	return queue{places: make(chan struct{}, workers+limit), workers: make(chan struct{}, workers)}
}

// do runs a search in its turn, and says how long that waited and worked. If the queue is full, it runs nothing.
func (q queue) do(search func()) (wait, work time.Duration, ran bool) {
	arrived := time.Now()
	select {
	case q.places <- struct{}{}:
		defer func() { <-q.places }()
	default:
		return 0, 0, false
	}
	q.workers <- struct{}{}
	defer func() { <-q.workers }()
	began := time.Now()
	search()
	return began.Sub(arrived), time.Since(began), true
}

// attempts has a bucket for each enrolled token that has called. A restart fills them all.
type attempts struct {
	burst   int
	seconds float64

	mutex   sync.Mutex
	buckets map[protocol.Identity]*rate.Limiter
}

func (a *attempts) allow(id protocol.Identity) bool {
	if a.burst == 0 {
		return true
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.buckets[id] == nil {
		a.buckets[id] = rate.NewLimiter(rate.Limit(float64(a.burst)/a.seconds), a.burst)
	}
	return a.buckets[id].Allow()
}
