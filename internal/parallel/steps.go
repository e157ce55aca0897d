// Package parallel runs numbered steps on all cores. For the work that is done while a
// scenario loads, it tells whoever watches how far they are.
package parallel

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Watcher is told that so many steps of a task are done.
type Watcher func(task string, done, of int)

type key struct{}

// Watched returns a context under which steps are reported to w.
func Watched(ctx context.Context, w Watcher) context.Context { return context.WithValue(ctx, key{}, w) }

// Run calls work for each step on any thread, and then take with its result, on
// the caller's thread and in order. Only a few results wait at a time. It stops when
// ctx ends or take fails.
func Run[T any](ctx context.Context, task string, n int, work func(step int) T, take func(step int, result T) error) error {
	watch, _ := ctx.Value(key{}).(Watcher)
	threads := runtime.GOMAXPROCS(0)
	results := make([]chan T, min(n, 2*threads))
	for i := range results {
		results[i] = make(chan T, 1)
	}
	var workers errgroup.Group
	workers.SetLimit(threads)
	defer workers.Wait()
	for started, done := 0, 0; done < n; done++ {
		for ; started < min(n, done+len(results)); started++ {
			step := started
			workers.Go(func() error { results[step%len(results)] <- work(step); return nil })
		}
		result := <-results[done%len(results)]
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := take(done, result); err != nil {
			return err
		}
		if watch != nil {
			watch(task, done+1, n)
		}
	}
	return nil
}
