package result

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/autoscale"
	"treverse/reports/internal/tally"
)

// A scaler's hours are not taken from the run, which may be two minutes of a power cut. They follow from
// the work of a call in each quarter of the life, the tokens then in service, and their traffic in each part of the day.

// eachQuarter cuts a span into pieces of a quarter of a year at most. A short life is cut more finely, as a rollout may be short too.
func (b pricing) eachQuarter(from, to float64, do func(start, end float64)) {
	const fewest = 16
	step := secondsInYear / 4
	for from < to && step > b.life/fewest {
		step /= 2 // so the cuts still fall on the years, whose prices then sum to the whole
	}
	for start := from; start < to; start += step {
		do(start, min(to, start+step))
	}
}

// countedCall returns the mean one of a fleet in the run.
func (b pricing) countedCall(fleet int) assess.Call {
	whole := &b.Fleets[fleet].Whole
	begun := float64(b.run.Fleets[fleet].Unserved.Of)
	if begun == 0 {
		return assess.Call{}
	}
	return assess.Call{Work: autoscale.OfCalls(whole.Used.Worker / begun), Exchanges: whole.Used.Rounds / begun}
}

// callAt returns the mean one of a fleet at some age. Without a survey, that of the run stands for all.
func (b pricing) callAt(fleet int, age float64) assess.Call {
	survey := b.Fleets[fleet].Survey
	if survey == nil {
		return b.countedCall(fleet)
	}
	return survey.Parts[min(len(survey.Parts)-1, int(age/b.life*float64(len(survey.Parts))))]
}

// meanWorkers returns those that are paid for in a span. The scenario's bursts happen once, at the end of the life.
func (b pricing) meanWorkers(from, to float64) float64 {
	policy := b.run.Settings.Autoscale
	if policy == nil || policy.Min == policy.Max {
		return float64(b.run.Settings.Workers)
	}
	cuts, paid := b.cutsOfDay(), 0.0
	loads, lengths := make([]autoscale.Load, len(cuts)-1), make([]float64, len(cuts)-1)
	b.eachQuarter(from, to, func(start, end float64) {
		for i := range loads {
			loads[i], lengths[i] = b.load(start, end, (cuts[i]+cuts[i+1])/2), (cuts[i+1]-cuts[i])*engine.Day.Seconds()
		}
		paid += policy.Cycle(loads, lengths) * (end - start)
	})
	if to == b.life {
		paid += b.burstSeconds(to)
	}
	return min(float64(policy.Max), paid/(to-from))
}

// cutsOfDay returns the shares of a day at which any fleet's traffic or work may change, with 0 and 1.
func (b pricing) cutsOfDay() []float64 {
	cuts := []float64{0, 1}
	for fleet, f := range b.Setup.Fleets {
		for _, parts := range []int{len(f.Career.Daily), len(b.hourly(fleet))} {
			for i := range parts {
				cuts = append(cuts, float64(i)/float64(parts))
			}
		}
	}
	slices.Sort(cuts)
	return slices.Compact(cuts)
}

// hourly returns the factors on the work of a fleet's call in equal parts of the day.
func (b pricing) hourly(fleet int) []float64 {
	if survey := b.Fleets[fleet].Survey; survey != nil && survey.Hourly != nil {
		return survey.Hourly
	}
	return []float64{1}
}

// load returns the steady one of a span of the life, at some share of the day.
func (b pricing) load(from, to, ofDay float64) (load autoscale.Load) {
	for i, f := range b.Setup.Fleets {
		s := &f.Career
		olderThan := func(age float64) float64 {
			return float64(f.Tokens) * (serviceSeconds(s, max(0, to-age)) - serviceSeconds(s, max(0, from-age))) / (to - from)
		}
		hourly := b.hourly(i)
		load.Add(olderThan(0)*paceAt(s, ofDay)*hourly[int(ofDay*float64(len(hourly)))], b.callAt(i, (from+to)/2).Work)
		load.Mean += olderThan(b.prices.ReEnroll) * b.prices.Enrolling
	}
	return load
}

func paceAt(s *tally.Career, ofDay float64) float64 {
	if s.Daily == nil {
		return s.Pace
	}
	return s.Pace * s.Daily[int(ofDay*float64(len(s.Daily)))] / stat.Mean(s.Daily, nil)
}

// burstSeconds returns the workers' time that the scenario's bursts add, if they come at some age of the fleets.
func (b pricing) burstSeconds(age float64) (seconds float64) {
	for i, f := range b.Setup.Fleets {
		// The run has seen the burst's own conditions, as on a sagging supply.
		each := max(b.countedCall(i).Work.Mean, b.callAt(i, age).Work.Mean)
		for _, burst := range f.Career.Bursts {
			_, ofDay := math.Modf(burst.At / engine.Day.Seconds())
			work := burst.Share * float64(f.Tokens) * entered(&f.Career, age) * each
			seconds += b.run.Settings.Autoscale.Burst(b.load(age*0.99, age, ofDay), work, burst.Within)
		}
	}
	return seconds
}
