package cli

import (
	"context"
	"fmt"
	"time"

	"treverse/protocol"
	"treverse/protocol/search"
)

// hashRate times searches that miss, at the paper's sizes, for about a span.
func hashRate(ctx context.Context, threads int, span time.Duration) float64 {
	var order search.Order
	target := search.Target{Config: &protocol.Config{ResponseBits: 110, NonceBits: 128}}
	// Each search is twice the last, and only the longest counts.
	for m := 14; ; m++ {
		order.Exhaustive([]search.Reference{{Confidence: make([]float64, 110)}}, m)
		start := time.Now()
		match, err := order.Find(ctx, target, threads)
		if took := time.Since(start); took > span/2 || err != nil {
			return float64(match.Trials) / took.Seconds()
		}
	}
}

func bench(ctx context.Context, in *invocation) error {
	one, all := hashRate(ctx, 1, time.Second), hashRate(ctx, in.jobs, time.Second)
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(in.stdout, "# kernel %s: %.3g MH/s on one thread, %.4g MH/s on %d\nserver:\n  workers: %d\n  hash_rate: %.3g MH/s\n",
		search.Kernel(), one/1e6, all/1e6, in.jobs, in.jobs, all/1e6/float64(in.jobs))
	return err
}
