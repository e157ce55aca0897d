// Package traffic decides when tokens begin to authenticate.
package traffic

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
)

// Traffic is a fleet's `traffic`. A token may begin an authentication while an
// earlier one is still under way.
type Traffic struct {
	Pattern string      `key:"pattern" default:"poisson" oneof:"poisson periodic none" doc:"Random times; a fixed period, from a random phase; or bursts only."`
	Every   engine.Time `key:"every,short" default:"10m" range:"1us.." doc:"The mean time between one token's authentications."`
	Jitter  engine.Time `key:"jitter" default:"0s" doc:"periodic: each authentication is late by up to this."`
	Daily   []float64   `key:"daily" range:"0.." doc:"poisson: relative rates in equal parts of each day, such as 24 hours."`
	Bursts  []Burst     `key:"bursts" doc:"Extra authentications, as when a fleet wakes after a power cut."`
}

// Burst makes many tokens authenticate once, at about the same time.
type Burst struct {
	At     engine.Time `key:"at,required" doc:"When it starts."`
	Within engine.Time `key:"within" default:"0s" doc:"The span over which the tokens are spread."`
	Share  float64     `key:"share" unit:"share" default:"100%" range:"0%..100%" doc:"The share of tokens that take part."`
}

// Check returns what is wrong with the traffic of a run of some duration.
func Check(t *Traffic, duration engine.Time) error {
	switch {
	case t.Daily != nil && (t.Pattern != "poisson" || floats.Sum(t.Daily) == 0):
		return setting.Errorf("daily", "a daily profile needs `pattern: poisson` and a rate above 0")
	case t.Jitter > 0 && t.Pattern != "periodic":
		return setting.Errorf("jitter", "jitter needs `pattern: periodic`")
	}
	for i, b := range t.Bursts {
		if b.At >= duration {
			return setting.Errorf("bursts."+strconv.Itoa(i)+".at", "the run is over by %v; move the burst, or raise duration", b.At)
		}
	}
	return nil
}

// Demand is the traffic of some tokens over one run.
type Demand struct {
	Traffic  *Traffic
	Count    int
	Duration engine.Time
	// Growing is nil if all the tokens are in service throughout. Otherwise it says when they enter, and Count is how many have by the end.
	Growing *population.Service
}

// Active returns the share of the tokens that are in service, on average between two times.
func (d Demand) Active(from, to engine.Time) float64 {
	if d.Growing == nil {
		return 1
	}
	return d.Growing.MeanFilled(min(from, d.Duration), min(to, d.Duration)) / float64(d.Count)
}

// Expected returns about how many authentications the tokens begin.
func (d Demand) Expected() float64 {
	t, each := d.Traffic, 0.0
	if t.Pattern != "none" {
		each = float64(d.Duration) / float64(t.Every) * d.Active(0, d.Duration)
	}
	for _, b := range t.Bursts {
		each += b.Share * d.Active(b.At, b.At.Plus(b.Within))
	}
	return each * float64(d.Count)
}

// Schedule calls begin whenever a token starts to authenticate, or would if it were in service. It keeps few
// timers pending, however many tokens there are.
func (d Demand) Schedule(clock *engine.Engine, key engine.Key, begin func(token int)) {
	t := d.Traffic
	switch t.Pattern {
	case "poisson":
		d.repeat(clock, d.poisson(key.Stream()), begin)
	case "periodic":
		late := key.Named("jitter").Stream()
		d.repeat(clock, d.periodic(key.Stream()), func(token int) {
			// Lateness past the end is dropped, like any other arrival there.
			if delay := engine.Time(late.Uniform() * float64(t.Jitter)); clock.Now()+delay < d.Duration {
				clock.After(delay, func() { begin(token) })
			}
		})
	}
	for i, b := range t.Bursts {
		d.repeat(clock, d.burst(b, key.Named("burst").At(i).Stream()), begin)
	}
}

// arrivals gives the next arrival's time and token, in order of time.
type arrivals func() (engine.Time, int)

func (d Demand) repeat(clock *engine.Engine, next arrivals, begin func(token int)) {
	var token int
	var arrive func()
	wait := func() {
		var at engine.Time
		at, token = next()
		if at < d.Duration {
			clock.At(at, arrive)
		}
	}
	arrive = func() { begin(token); wait() }
	wait()
}

// poisson merges the tokens' processes into one, and thins it to the daily profile.
func (d Demand) poisson(random *engine.Stream) arrivals {
	t := d.Traffic
	gap, peak := t.Every.Seconds()/float64(d.Count), 1.0
	if t.Daily != nil {
		peak = slices.Max(t.Daily)
		gap *= floats.Sum(t.Daily) / float64(len(t.Daily)) / peak
	}
	var now engine.Time
	var rest float64 // seconds that rounding has left over
	return func() (engine.Time, int) {
		for {
			wait := rest + gap*random.Exponential()
			step := max(0, engine.Seconds(wait))
			// Rounding each of very short gaps would raise the rate, or stop the clock.
			now = now.Plus(step)
			if gap < 1e-7 {
				rest = wait - step.Seconds()
			}
			if t.Daily == nil || now >= d.Duration || peak*random.Uniform() < t.Daily[partOfDay(now, len(t.Daily))] {
				return now, random.Below(d.Count)
			}
		}
	}
}

// partOfDay returns in which of a day's equal parts a time lies.
func partOfDay(at engine.Time, parts int) int {
	return int(at % engine.Day * engine.Time(parts) / engine.Day)
}

type slot struct {
	at    engine.Time
	token int
}

// slots gives a share of the tokens each a random time within a span, in order. It leaves out those that lie beyond the run.
func (d Demand) slots(span engine.Time, share float64, random *engine.Stream) []slot {
	slots := make([]slot, 0, int(math.Ceil(share*float64(d.Count)*min(1, float64(d.Duration)/float64(max(1, span))))))
	for token := range d.Count {
		if random.Uniform() >= share {
			continue
		}
		if at := engine.Time(random.Uniform() * float64(span)); at < d.Duration {
			slots = append(slots, slot{at, token})
		}
	}
	slices.SortFunc(slots, func(a, b slot) int { return cmp.Or(cmp.Compare(a.at, b.at), a.token-b.token) })
	return slots
}

func (d Demand) periodic(random *engine.Stream) arrivals {
	period := d.Traffic.Every
	slots, n := d.slots(period, 1, random), -1
	return func() (engine.Time, int) {
		if len(slots) == 0 {
			return engine.Forever, 0
		}
		n++
		s := slots[n%len(slots)]
		return s.at.Plus(engine.Time(n/len(slots)) * period), s.token
	}
}

func (d Demand) burst(b Burst, random *engine.Stream) arrivals {
	slots := d.slots(b.Within, b.Share, random)
	return func() (engine.Time, int) {
		if len(slots) == 0 {
			return engine.Forever, 0
		}
		s := slots[0]
		slots = slots[1:]
		return b.At + s.at, s.token
	}
}
