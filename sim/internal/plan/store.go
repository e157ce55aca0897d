package plan

import (
	"fmt"
	"math"

	"treverse/internal/figure"
	"treverse/reports"
)

// storeKeepsUp is a check that no target need ask for.
const storeKeepsUp = "the store keeps up"

func storeOverloaded(run *reports.Run) bool {
	return run.Server.Store != nil && run.Server.Store.Overloaded
}

// storeDominates reports whether calls wait so much longer for the store than for a worker that more workers would do next to nothing.
func storeDominates(run *reports.Run) bool {
	const times = 10
	s := &run.Server
	return storeOverloaded(run) || s.Store != nil && s.Store.MeanWait > times*s.MeanWait
}

// storeRemedy returns what might mend an overloaded store. Only the writes of further rounds are the planner's to spare.
func (t trial) storeRemedy() remedy {
	if t.Server.Store.Writes > 0 && t.Rounds > 1.05 {
		return largerBudget
	}
	return nothing
}

func (t trial) storeFailure() Check {
	offered := t.Server.Store.Offered
	why := figure.Explanation{Cause: figure.Overloaded, Advice: "; more workers would not mend that",
		Figure: "the store is overloaded, as it is offered " + figure.Share(offered) + " of what it can do"}
	return failure(storeKeepsUp, float64(offered), t.storeRemedy(), why)
}

// moreConnections returns the override that would relieve a store which holds a design up, or nil.
func moreConnections(s *Setting) []string {
	const busy = 0.6
	run := s.busiest().run
	if !storeDominates(run) {
		return nil
	}
	factor := 2.0
	for _, period := range run.Periods {
		factor = max(factor, float64(period.Server.Store.Offered)/busy)
	}
	return []string{fmt.Sprint("server.store.connections=", int(min(spareWorkers, math.Ceil(factor*float64(run.Settings.Connections)))))}
}
