package life

import (
	"cmp"
	"slices"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/setting"
	"treverse/server"
	"treverse/sim/internal/rare"
)

// Moment is a time at which a design must be simulated.
type Moment struct {
	At engine.Time
	// WorstFor lists the fleets whose rejections are then at their worst. If there are none, its load makes it a moment.
	WorstFor []int
}

// Moments adds to some known ones each time that is clearly worse for a design than all of those: the
// worst for each fleet's rejections and for those of its eldest tokens, the busiest for each shared radio, and the heaviest
// for the server. It begins with the worst fleet's.
func (l *Life) Moments(d Design, known []Moment) []Moment {
	type concern struct {
		badness func(engine.Time) float64
		same    float64 // the share of the worst badness that is as good as the worst
		at      engine.Time
		fleets  []int // the one that it is about, or none for the load
	}
	var concerns []concern
	for _, f := range l.fleets {
		badness := func(at engine.Time) float64 { return l.rejections(d, f, at) }
		concerns = append(concerns, concern{badness, 0.95, l.worst(0, l.Horizon, manyTimes, badness), []int{f.index}})
	}
	slices.SortStableFunc(concerns, func(a, b concern) int { return cmp.Compare(b.badness(b.at), a.badness(a.at)) })
	// New tokens dilute the old ones in a fleet's FRR, but the worst tokens' own FRR is a target too.
	for _, f := range l.fleets {
		if f.first != nil {
			badness := func(at engine.Time) float64 { return l.rejections(d, f.first, at) }
			concerns = append(concerns, concern{badness, 0.95, l.worst(0, l.Horizon, manyTimes, badness), []int{f.index}})
		}
	}
	for _, c := range assess.Channels(l.whole.Built, &l.whole.Channel) {
		if c.Radio != "none" {
			crowding := func(at engine.Time) float64 { return l.exchanges(d, c, at) }
			concerns = append(concerns, concern{crowding, 0.99, l.worst(0, l.Horizon, manyTimes, crowding), nil})
		}
	}
	// Where the load is the same throughout, the first fleet's time will do for it too.
	load := func(at engine.Time) float64 { return l.load(d, at) }
	concerns = append(concerns, concern{load, 0.99, l.worst(0, l.Horizon, manyTimes, load), nil})

	serves := func(at engine.Time, c concern) bool { return c.badness(at) >= c.same*c.badness(c.at) }
	all := slices.Clone(known)
	for _, c := range concerns {
		if slices.ContainsFunc(all, func(m Moment) bool {
			return serves(m.At, c) && (c.fleets == nil || slices.Contains(m.WorstFor, c.fleets[0]))
		}) {
			continue
		}
		// One simulation is spared if the heaviest time is as bad, or one that is known.
		if heaviest := concerns[len(concerns)-1].at; serves(heaviest, c) {
			c.at = heaviest
		}
		if j := slices.IndexFunc(all, func(m Moment) bool { return serves(m.At, c) }); j >= 0 {
			all[j].WorstFor = slices.Concat(all[j].WorstFor, c.fleets)
		} else {
			all = append(all, Moment{c.at, c.fleets})
		}
	}
	if known != nil || l.whole.Server.Upkeep.Kind != server.Learn {
		return all
	}
	// Severity does not show that a learned record has yet to catch up with a step. So the worst step is a moment too.
	for _, f := range l.fleets {
		at, found := l.worstStep(d, f)
		if j := slices.IndexFunc(all, func(m Moment) bool { return m.At == at }); found && j >= 0 {
			all[j].WorstFor = slices.Concat(all[j].WorstFor, []int{f.index})
		} else if found {
			all = append(all, Moment{at, []int{f.index}})
		}
	}
	return all
}

// worstStep returns the time of that step of a fleet's conditions after which its rejections are highest.
func (l *Life) worstStep(d Design, f *fleet) (worst engine.Time, found bool) {
	highest := 0.0
	for _, leap := range f.course.Leaps {
		times := []engine.Time{leap}
		for _, period := range f.course.Periods {
			times = append(times, leap+(l.Horizon-leap)/period*period)
		}
		for _, at := range times {
			if at == 0 || at > l.Horizon || f.course.NextStep(at-1) != at {
				continue
			}
			at = (at + engine.Second - 1) / engine.Second * engine.Second
			if frr := l.rejections(d, f, at); frr > highest {
				worst, highest = at, frr
			}
		}
	}
	return worst, highest > 0
}

// Point is the state of a design at one time.
type Point struct {
	At engine.Time
	// FRR is that of the worst fleet, and Load the mean number of busy workers.
	FRR, Load float64
}

// At returns the design's state, by its curves. That is no more than a guide.
func (l *Life) At(d Design, at engine.Time) Point {
	p := Point{At: at, Load: l.load(d, at)}
	for _, f := range l.fleets {
		p.FRR = max(p.FRR, l.rejections(d, f, at))
	}
	return p
}

// Profile cuts the life into equal parts, and returns the highest FRR and the highest load in each.
func (l *Life) Profile(d Design, parts int) (all []Point) {
	for i := range engine.Time(parts) {
		from, to := l.Horizon/engine.Time(parts)*i, l.Horizon/engine.Time(parts)*(i+1)
		frr, load := func(at engine.Time) float64 { return l.At(d, at).FRR }, func(at engine.Time) float64 { return l.load(d, at) }
		all = append(all, Point{At: to, FRR: frr(l.worst(from, to, fewTimes, frr)), Load: load(l.worst(from, to, fewTimes, load))})
	}
	return all
}

// Crowding returns the traffic of one of a fleet's tokens at some time, over its mean.
func (l *Life) Crowding(fleet int, at engine.Time) float64 {
	if f := l.fleets[fleet]; f.meanPace > 0 {
		return f.course.Pace(at) / f.meanPace
	}
	return 1
}

// rejections returns a fleet's FRR in a run that is held at some time. It is 0 if the fleet makes no call in that.
func (l *Life) rejections(d Design, f *fleet, at engine.Time) (frr float64) {
	if f.meanPace > 0 && f.course.Pace(at) == 0 && l.whole.Built[f.index].Config.Traffic.Bursts == nil {
		return 0
	}
	exchanges := d.exchanges()
	for _, c := range f.casesAt(at, l.span) {
		frr += c.share * d.Curves[f.index].Of(c.Grade).Rejected(exchanges)
	}
	return frr
}

// load returns the mean number of busy workers in such a run, besides bursts.
func (l *Life) load(d Design, at engine.Time) (workers float64) {
	exchanges := d.exchanges()
	for _, f := range l.fleets {
		each := 0.0
		for _, c := range f.casesAt(at, l.span) {
			fate := d.Curves[f.index].Of(c.Grade)
			each += c.share * fate.Exchanges(exchanges) * fate.Seconds
		}
		workers += float64(f.service.Filled(at)) * f.course.Pace(at) * each
	}
	return workers + l.Enrolling(&at)
}

// exchanges returns those that a channel carries in a second of such a run, besides bursts.
func (l *Life) exchanges(d Design, on assess.Channel, at engine.Time) (sum float64) {
	most := d.exchanges()
	for _, i := range on.Indexes {
		f := l.fleets[i]
		for _, c := range f.casesAt(at, l.span) {
			sum += float64(f.service.Filled(at)) * f.course.Pace(at) * c.share * d.Curves[f.index].Of(c.Grade).Exchanges(most)
		}
	}
	return sum
}

// Enrolling returns the workers that re-enrolment keeps busy at some time, or at the start if that is nil.
func (l *Life) Enrolling(at *engine.Time) (workers float64) {
	upkeep := &l.whole.Server.Upkeep
	for _, f := range l.fleets {
		if upkeep.Kind == server.ReEnroll {
			workers += f.service.Due(setting.Or(at, 0), upkeep.Every) * assess.Enrolling(&l.whole.Server)
		}
	}
	return workers
}

// The times that a search for the worst tries evenly, besides those at which something leaps.
const manyTimes, fewTimes = 400, 16

// worst returns the whole second, within some bounds, at which something is highest.
func (l *Life) worst(from, to engine.Time, evenly int, badness func(engine.Time) float64) engine.Time {
	best, highest := from, -1.0
	try := func(at engine.Time) {
		at = (at + engine.Second - 1) / engine.Second * engine.Second
		if at < from || at > to {
			return
		}
		if value := badness(at); value > highest*(1+1e-9) {
			best, highest = at, value
		}
	}
	var periods, leaps []engine.Time
	for _, f := range l.fleets {
		periods, leaps = append(periods, f.course.Periods...), append(leaps, f.course.Leaps...)
	}
	slices.Sort(periods)
	slices.Sort(leaps)
	periods = slices.Compact(periods)
	slices.Reverse(periods)
	// latest returns the last time at which a cycle stands as it does at another.
	latest := func(at, period engine.Time) engine.Time { return to - ((to-at)%period+period)%period }

	try(to / engine.Second * engine.Second)
	try(from)
	for _, leap := range slices.Compact(leaps) {
		times := []engine.Time{leap}
		for _, period := range periods {
			times = append(times, latest(leap, period))
		}
		for _, at := range times {
			try(at)
			try(at - max(l.span, engine.Second))
		}
	}
	for n := range evenly {
		try(spread(n, from, to) / engine.Hour * engine.Hour)
		// Tokens are oldest in the last turn of each cycle.
		for _, period := range periods {
			if n < evenly/4 {
				try(spread(n, max(from, to-period), to))
			}
		}
	}
	// Each cycle in turn moves the best time to its own worst phase, and to its worst turn.
	const phases, turns = 24, 32
	for range 2 {
		for _, period := range periods {
			step, centre := period/phases, best
			for i := engine.Time(-phases / 2); i <= phases/2 && step > 0; i++ {
				try((centre/step + i) * step)
			}
			centre = best
			try(latest(centre, period))
			for i := engine.Time(1); i <= turns && i < engine.Time(evenly)/4 && period < to/i; i++ {
				try(centre - i*period)
				try(centre + i*period)
			}
		}
	}
	// Where each turn of the cycles is like the last, the first is the plainest to name. It
	// is not taken from a rollout, as there are then fewer tokens to show what happens.
	full := from
	for _, f := range l.fleets {
		full = max(full, f.service.Rollout-f.age)
	}
	for _, period := range periods {
		if first := full + (best-full)%period; best >= full && first%engine.Second == 0 && badness(first) >= highest*(1-1e-9) {
			best = first
		}
	}
	return best
}

// casesAt returns those of a run that repeats the span from some time.
func (f *fleet) casesAt(at, span engine.Time) []weighted {
	if known := f.graded[at]; known != nil {
		return known
	}
	if f.probes == nil {
		f.probes = f.drawProbes()
	}
	var all []weighted
	starts := f.piecesOf(at, span)
	for i, start := range starts[:len(starts)-1] {
		for _, p := range f.probes {
			p.visit.Time = start
			share := p.visit.Weight * float64(starts[i+1]-start) / float64(span)
			all = append(all, weighted{rare.GradeOf(f.Case(&p.token, &p.visit)), share})
		}
	}
	f.graded[at] = all
	return all
}

// piecesOf cuts a span at each step of the conditions or, if those are many, evenly. It returns the starts, and then the end.
func (f *fleet) piecesOf(from, span engine.Time) (cuts []engine.Time) {
	const most = 12
	for at := from; at-from < span; at = f.course.NextStep(at) {
		if len(cuts) == most {
			for i := range cuts {
				cuts[i] = from + span/most*engine.Time(i)
			}
			break
		}
		cuts = append(cuts, at)
	}
	return append(cuts, from+span)
}

// drawProbes returns some tokens on a visit, with a visit's weight as the share of both. All times are
// judged on the same ones, so that chance does not upset their order.
func (f *fleet) drawProbes() (probes []probe) {
	count := 64
	if f.service.Staggered() {
		count *= 2
	}
	random, total := f.key.Named("probes").Stream(), 0.0
	for range count {
		p := probe{f.Token(random), f.Occasion(random)}
		weight := p.token.Weight * p.visit.Weight
		p.token.Weight, p.visit.Weight, total = 1, weight, total+weight
		probes = append(probes, p)
	}
	for i := range probes {
		probes[i].visit.Weight /= total
	}
	return probes
}
