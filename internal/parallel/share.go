package parallel

import (
	"sync"
	"sync/atomic"
)

// Share calls work for each of n short steps, in any order, on the caller's thread and up to threads − 1 more.
func Share(threads, n int, work func(step int)) {
	var next atomic.Int64
	take := func() {
		for step := int(next.Add(1)) - 1; step < n; step = int(next.Add(1)) - 1 {
			work(step)
		}
	}
	var others sync.WaitGroup
	for range min(threads, n) - 1 {
		others.Go(take)
	}
	take()
	others.Wait()
}
