package plan

import "math"

// erlangQueue is one under a steady load of calls that come at random.
type erlangQueue struct {
	Workers, Room int     // Room is for those that wait
	Load          float64 // the mean number of busy workers, which must be below Workers
	// Exponential is true if the calls' lengths are. Otherwise they are taken to be equal, which is the best case:
	// such a queue overflows about as one of exponential calls with twice the room.
	Exponential bool
}

// allBusy is Erlang's B: the chance that every worker is busy, if nobody can wait.
func (q erlangQueue) allBusy() float64 {
	chance := 1.0
	for n := 1.0; n <= float64(q.Workers) && chance > 0; n++ {
		chance = q.Load * chance / (n + q.Load*chance)
	}
	return chance
}

func (q erlangQueue) evenness() float64 {
	if q.Exponential {
		return 1
	}
	return 2
}

// Full returns the share of calls that find no room.
func (q erlangQueue) Full() float64 {
	b, busy := q.allBusy(), q.Load/float64(q.Workers)
	beyond := math.Pow(busy, q.evenness()*float64(q.Room))
	return b * beyond / (1 + b*busy*(1-beyond)/(1-busy))
}

// Late returns the share of calls that wait longer than so many times a call's mean length. It is 0 if they would have found no room first.
func (q erlangQueue) Late(lengths float64) float64 {
	if q.Room == 0 || !(lengths*float64(q.Workers) <= float64(q.Room)) {
		return 0
	}
	b, busy := q.allBusy(), q.Load/float64(q.Workers)
	return b / (1 - busy*(1-b)) * math.Exp(-q.evenness()*(float64(q.Workers)-q.Load)*max(0, lengths))
}
