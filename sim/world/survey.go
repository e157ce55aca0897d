package world

import (
	"context"
	"math"
	"slices"

	"treverse/channel"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/autoscale"
	"treverse/internal/population"
	"treverse/internal/stats"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/server"
	"treverse/sim/internal/round"
)

// A run may hold a power cut, or be held at the worst hour of the last year, so its own work for each call is not that
// of the life. A survey plays calls at random times of the whole life, with nothing in their way.

// A survey takes passes of so many calls, each with new chips, until its standard error is small.
const (
	callsInPass, mostPasses = 4000, 12
	smallError              = 0.02
)

// partsOfDay is how many a survey tells apart, where the conditions follow the day.
const partsOfDay = 12

// Survey returns one for each fleet, or nil if the scenario's price needs none.
//
// It is for the planner, which gives one survey to many runs. Run makes its own.
func Survey(ctx context.Context, s *scenarios.Scenario) ([]*assess.Survey, error) {
	a := s.Server.Autoscale
	billsWork := a != nil && a.Min < a.Max && s.Prices.WorkerHour != nil
	billsRounds := s.Prices.Megabyte != nil && s.Protocol.Traits().Exchanges > 1
	if s.Prices.Life == nil || !billsWork && !billsRounds {
		return nil, nil
	}
	passes := 1 // rounds vary far less than work does
	if billsWork {
		passes = mostPasses
	}
	all := make([]*assess.Survey, len(s.Built))
	for i := range all {
		var err error
		if all[i], err = surveyFleet(ctx, s, i, passes); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// surveyFleet returns nil if the fleet's conditions are not known for the whole life.
func surveyFleet(ctx context.Context, s *scenarios.Scenario, index, passes int) (*assess.Survey, error) {
	life := *s.Prices.Life
	young := sampled(s, index, s.Built[index].Unheld(), life, callsInPass, passes)
	young.Config.Age = 0
	lifelong, err := young.Over(life)
	if err != nil {
		return nil, nil
	}
	alone := unhindered(s, lifelong)
	alone.Duration, alone.Moment = life, nil

	const quarter = engine.Year / 4
	parts := make([]callSum, (life-1)/quarter+1)
	var work stats.Moments
	var hours [partsOfDay]callSum
	relativeError := 0.0
	for pass := range passes {
		err := playAlone(ctx, alone, pass, math.MaxInt, func(begin engine.Time, c assess.Call) {
			parts[min(len(parts)-1, int(float64(begin)/float64(life)*float64(len(parts))))].add(c)
			hours[begin%engine.Day/(engine.Day/partsOfDay)].add(c)
			work.Add(c.Work.Mean)
		})
		if err != nil {
			return nil, err
		}
		if work.Sum == 0 {
			break
		}
		relativeError = math.Sqrt(max(0, work.Squares/(work.Sum*work.Sum)-1/work.N))
		if relativeError <= smallError {
			break
		}
	}
	if work.N == 0 {
		return nil, nil
	}
	course := courseOf(alone)
	survey := &assess.Survey{Parts: smoothed(parts, yearsDiffer(course)), Error: relativeError}
	survey.EarlySteps = s.Built[index].Unheld().Config.Age > 0 && len(course.Leaps) > 0
	if slices.Contains(course.Periods, engine.Day) && work.Sum > 0 {
		for _, h := range hours {
			survey.Hourly = append(survey.Hourly, h.mean().Work.Mean*work.N/work.Sum)
		}
	}
	return survey, nil
}

// courseOf says how the calls of a scenario's first fleet change with time, apart from their pace.
func courseOf(s *scenarios.Scenario) population.Course {
	f, config := *s.Built[0], *s.Built[0].Config
	f.Config, config.Traffic.Daily = &config, nil
	return assess.PopulationOf(&f, &s.Protocol, &s.Server, 0).Course()
}

// yearsDiffer reports whether calls may take more work in one year than in another.
func yearsDiffer(course population.Course) bool {
	isLong := func(period engine.Time) bool { return period > engine.Year }
	return course.Wears || len(course.Leaps) > 0 || slices.ContainsFunc(course.Periods, isLong)
}

// callSum adds up some calls.
type callSum struct {
	sum   assess.Call
	calls float64
}

func (s *callSum) add(c assess.Call) { s.merge(callSum{c, 1}) }

func (s *callSum) merge(t callSum) {
	s.sum.Add(1, t.sum)
	s.calls += t.calls
}

func (s *callSum) mean() (c assess.Call) {
	c.Add(1/max(1, s.calls), s.sum)
	return c
}

// smoothed returns the mean call of each quarter. One quarter has too few calls to stand
// alone, so its work is that of its year, times its season's share of the work of all years.
func smoothed(quarters []callSum, yearsDiffer bool) []assess.Call {
	const inYear = 4
	var all callSum
	years := make([]callSum, (len(quarters)+inYear-1)/inYear)
	for i, q := range quarters {
		years[i/inYear].merge(q)
		all.merge(q)
	}
	for i := range years {
		if !yearsDiffer || years[i].calls == 0 {
			years[i] = all
		}
	}
	var seen, usual [inYear]float64
	for i, q := range quarters {
		seen[i%inYear] += q.sum.Work.Mean
		usual[i%inYear] += q.calls * years[i/inYear].mean().Work.Mean
	}
	parts := make([]assess.Call, len(quarters))
	for i := range parts {
		year, season := years[i/inYear], 1.0
		if usual[i%inYear] > 0 {
			season = seen[i%inYear] / usual[i%inYear]
		}
		parts[i].Work.Add(season, year.mean().Work)
		parts[i].Exchanges = year.mean().Exchanges
	}
	return parts
}

// sampled returns a copy of a fleet that makes about so many calls within a span, at random times of its daily profile.
// Where tokens are slow to enrol, so many such samples together enrol no more of them than the run does.
func sampled(s *scenarios.Scenario, index int, from *devices.Fleet, span engine.Time, calls, samples int) *devices.Fleet {
	const fewestTokens = 16
	f, config := *from, *from.Config
	tokens := float64(calls / 2)
	if !round.ManufactureOne(s, index, 0).Enrolled.Cheap {
		tokens = min(tokens, min(float64(f.Count), s.Built[index].Expected())/float64(samples))
	}
	f.Config, f.Count = &config, min(f.Count, max(fewestTokens, int(tokens)))
	every := max(1, engine.Time(float64(span)*float64(f.Count)/float64(calls)))
	config.Traffic = devices.Traffic{Pattern: "poisson", Every: every, Daily: config.Traffic.Daily}
	config.Channel = &channel.Config{Radio: "none", Preset: "ideal", Timeout: new(engine.Year), Repeats: 1}
	config.Channel.Corruption = s.ChannelOf(from).Corruption // a spoilt message takes a whole search
	return &f
}

// unhindered returns a scenario with one fleet alone, whose calls never wait and are never refused.
func unhindered(from *scenarios.Scenario, f *devices.Fleet) *scenarios.Scenario {
	s := *from
	s.Built, s.Fleets = []*devices.Fleet{f}, []devices.Config{*f.Config}
	s.Adversaries, s.Attacks, s.Expect, s.Warmup, s.Periods = nil, nil, nil, 0, 1
	s.Protocol.Lifetime = math.MaxInt32
	c := &s.Server
	c.Workers, c.Autoscale, c.Store, c.Slice, c.Outages = math.MaxInt32, nil, nil, nil, nil
	c.RateLimit, c.Lockout, c.RejectionLimit, c.NonceMemory = nil, nil, nil, false
	c.Search.CheckShare = 0
	if s.Protocol.Custom == nil {
		c.Search.Mode = "count" // which cannot follow every plug-in
	}
	return &s
}

// playAlone plays so many of the first calls of such a scenario, and tells each of what every one took.
func playAlone(ctx context.Context, s *scenarios.Scenario, replication, most int, each func(begin engine.Time, c assess.Call)) error {
	w := emptyWorld(ctx, s, Options{Replication: replication})
	w.recorder = reports.NewRecorder(s, 0, nil)
	fleets := round.Manufacture(s, replication)
	fleets[0].Enrolled.Until = 0 // enrolling again is no work of a call
	w.connect(fleets)
	learned := 0.0
	w.onEnd = func(r *reports.Session) {
		seconds := r.Service.Seconds()
		if s.Server.Upkeep.Kind == server.Learn {
			seconds, learned = seconds+w.recorder.Upkeep.WorkerTime-learned, w.recorder.Upkeep.WorkerTime
		}
		if r.Cause == "" || r.Cause == protocol.Deadline || r.Cause == protocol.BadProof {
			each(r.Begin, assess.Call{Work: autoscale.OfCalls(seconds), Exchanges: float64(r.Rounds)})
		}
	}
	// The calls are picked on a clock of their own, so that the longest of them is played to its end.
	var picker engine.Engine
	picking, stop := context.WithCancel(ctx)
	defer stop()
	w.fleets[0].Calls(&picker, func(c round.Call) {
		w.clock.At(c.At, func() { w.authenticate(c) })
		if c.Number+1 >= most {
			stop()
		}
	})
	_ = picker.Run(picking) // it may end by being stopped, and the other clock will see if ctx was
	return w.clock.Run(ctx)
}
