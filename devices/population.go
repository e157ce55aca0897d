package devices

import (
	"math"

	"treverse/devices/internal/silicon"
	"treverse/devices/internal/traffic"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/pufmodel"
	"treverse/internal/steady"
	"treverse/internal/streams"
	"treverse/protocol"
)

// Population returns all the tokens that the fleet might have held.
//
// Deprecated: Only the simulator needs it. A run's report has frr_estimate and device_frr.
func (f *Fleet) Population(use population.Use) population.Population {
	p := &possible{Fleet: f, use: use, calls: f.demand(), grader: silicon.NewGrader(f.Model, f.References, use)}
	p.fresh, p.maskRule = f.asMade(), f.maskRule(use.Protocol)
	p.traits = population.Traits{Graded: p.grader != nil, Lasting: f.Individual() || p.phasesLast(), Stuck: f.Config.Faults.StuckBits}
	p.traits.Scheduled = p.phasesMatter()
	p.describeService()
	p.describePowerUps()
	p.describeScreen(f.Traits.Layout)
	size := float64(f.Traits.Layout.Size())
	if p.maskRule != nil {
		size = float64(f.Traits.Layout.MaskBits()) * use.Protocol.Select
	}
	if use.Protocol.Fixed() {
		p.traits.Reuse = 1
	} else if size > 0 {
		p.traits.Reuse = min(1, float64(use.Protocol.Traits().Length)/size)
	}
	if p.grader != nil {
		p.traits.Spread = p.grader.Spread()
	}

	var sources []population.Times
	p.traits.Traffic, sources = f.demand().Since(use.From)
	// The oldest tokens, and the emptiest batteries, come last.
	rare := append(f.climate.Episodes(use.From, f.duration), population.TimesBetween(f.duration-(f.duration-use.From)/100-1, f.duration))
	if sticks := f.Config.Faults.From - f.Config.Age; p.traits.Stuck > 0 && sticks > use.From && sticks < f.duration {
		rare = append(rare, population.TimesBetween(sticks, f.duration))
	}
	if mended := f.mendedAt(use.ReEnroll) - f.Config.Age; p.traits.Stuck > 0 && mended > use.From {
		if sticks := max(use.From, f.Config.Faults.From-f.Config.Age); sticks < min(mended, f.duration) {
			rare = append(rare, population.TimesBetween(sticks, min(mended, f.duration)))
		}
	}
	p.times = population.MixTimes(population.MixTimes(sources...), population.MixTimes(rare...))
	return p
}

// mendedAt returns the age of the first enrolment that sees the stuck bits, or 0 if there are no more.
func (f *Fleet) mendedAt(every engine.Time) engine.Time {
	if every == 0 {
		return 0
	}
	return max(1, (f.Config.Faults.From+every-1)/every) * every
}

// possible implements population.Population.
type possible struct {
	*Fleet
	use    population.Use
	traits population.Traits
	calls  traffic.Demand
	grader *silicon.Grader // nil unless Graded
	times  population.Times

	fresh    []State      // the references, without wear
	maskRule *steady.Rule // nil unless tokens have masks
}

func (p *possible) Traits() population.Traits { return p.traits }

func (p *possible) Token(random *engine.Stream) (t population.Token) {
	t.Draws, t.Weight = p.climate.Draw(true, random)
	if p.grader != nil {
		luck, weight := p.grader.Luck(random)
		t.Luck, t.Weight = luck, t.Weight*weight
		if p.screensLazily() {
			t.Weight *= p.noiseTest().chance(luck) / p.Yield()
		}
	}
	seniority, weight := p.Service().DrawSeniority(random)
	t.Seniority, t.Weight = seniority, t.Weight*weight
	return t
}

func (p *possible) Visit(t *population.Token, random *engine.Stream) (v population.Visit) {
	v.Draws, v.Weight = p.climate.Draw(false, random)
	var weight float64
	if t.Schedule != nil {
		v.Time, v.Brownout, weight = p.ownVisit(t, random)
	} else {
		v.Time = p.times.Draw(random)
		weight = p.callsAt(v.Time) * p.calls.Active(v.Time, v.Time) / p.times.Density(v.Time)
		weight *= p.drawBrownout(&v, random)
	}
	v.Weight *= weight * p.drawPowerUp(&v, random)
	if v.Time < p.use.From || v.Time >= p.duration {
		v.Time, v.Weight = p.use.From, 0
	}
	return v
}

func (p *possible) Occasion(random *engine.Stream) (v population.Visit) {
	v.Draws, v.Weight = p.climate.Draw(false, random)
	v.Weight *= p.drawBrownout(&v, random) * p.drawPowerUp(&v, random)
	return v
}

// drawBrownout decides whether a visit meets one, and returns the weight of that draw.
func (p *possible) drawBrownout(v *population.Visit, random *engine.Stream) (weight float64) {
	dips := p.climate.Dips()
	if dips.Period == 0 {
		return 1
	}
	which, weight := population.OversampleChoice([]float64{float64(dips.Brief), float64(dips.Period)}, random)
	v.Brownout = which == 0
	return weight
}

// callsAt returns the share of all calls that would fall in one nanosecond, if all tokens were in
// service then. A fleet that never calls might do so at any time.
func (p *possible) callsAt(at engine.Time) float64 {
	if p.traits.Traffic == 0 {
		return 1 / float64(p.duration-p.use.From)
	}
	return p.calls.Rate(at) * float64(p.calls.Count) / p.traits.Traffic
}

func (p *possible) Case(t *population.Token, v *population.Visit) population.Case {
	d := p.climate.Join(&t.Draws, &v.Draws)
	d.Born = p.bornBy(t, d.Time)
	age, enrolled := max(0, p.ageAt(d.Time)-d.Born), engine.Time(0)
	c := population.Case{Luck: t.Luck, Conditions: p.climate.Given(&d), Wear: p.wear.Given(&d, age), BadPowerUp: v.BadPowerUp}
	if p.traits.LongPowerUp {
		earlier := d
		earlier.Time = p.notBeforeBirth(p.timeOfLife(d.Time)-v.Powered, d.Born)
		then := p.stateAtPowerUp(&earlier)
		c.Conditions, c.Wear = then.Conditions, then.Wear
	}
	if every := p.use.ReEnroll; every > 0 {
		enrolled = age / every * every
		c.EnrolledWear = p.wear.Given(&d, enrolled)
	}
	c.Mended = p.seesStuck(p.use.Protocol, enrolled)
	c.Faulty = p.sticksBy(age) && !c.Mended
	if p.use.Amend != nil {
		p.use.Amend(&c, age)
	}
	if p.grader != nil {
		p.grader.Grade(&c)
		if p.traits.SharedPowerUp {
			c.Lasting = 1 // even the noise is the same in each round
		}
		return c
	}
	// Nothing is known of the chips, so this only tells unlike conditions apart.
	volts, degrees := c.Voltage-p.References[0].Voltage, c.Temperature-p.References[0].Temperature
	c.Severity = math.Asinh(4*float64(volts) + float64(degrees)/100 + 4*(c.Wear-c.EnrolledWear))
	return c
}

func (p *possible) Bench(lot engine.Key) population.Bench { return bench{p, lot.Named("silicon")} }

type bench struct {
	*possible
	lot engine.Key
}

func (b bench) Chip(key engine.Key, in, towards *population.Case) population.Chip {
	return b.screenedSpecimen(key, in, towards)
}

func (b bench) specimen(key engine.Key, in, towards *population.Case) *specimen {
	c := &specimen{possible: b.possible, in: in, key: key.At(streams.SpecimenEnrolment)}
	switch {
	case b.grader != nil:
		c.chip, c.noise = b.grader.Chip(b.lot, key.At(streams.SpecimenChip), towards)
	case b.shipped != nil:
		c.chip = b.Model.Chip(b.lot, b.shipped[key.At(streams.SpecimenChip).Stream().Below(b.Count)])
	case b.Measured > 0:
		c.chip = b.Model.Chip(b.lot, key.At(streams.SpecimenChip).Stream().Below(b.Count))
	default:
		c.chip = b.Model.Chip(b.lot, key.At(streams.SpecimenChip).Stream().Below(math.MaxInt32))
	}
	if in.Faulty || in.Mended {
		c.stuck = stuckBits{key.At(streams.SpecimenStuckBits), b.Config.Faults.StuckBits}
	}
	return c
}

// specimen implements population.Chip.
type specimen struct {
	*possible
	in    *population.Case
	chip  Chip
	key   engine.Key // of its first enrolment
	noise float64
	stuck stuckBits
}

func (c *specimen) Enroll() protocol.SimPUF {
	references := make([]State, len(c.References))
	for i, at := range c.References {
		references[i] = State{Conditions: at, Wear: c.in.EnrolledWear}
	}
	key := c.key
	if c.maskRule != nil && c.in.EnrolledWear > 0 {
		key = key.At(streams.SpecimenReEnrolment)
	}
	record := c.chip.Enroll(references, key)
	if c.in.Mended {
		return mended{record, c.stuck}
	}
	return record
}

func (c *specimen) Blend() []float64 { return c.grader.Blend(c.in) }

func (c *specimen) AsNew(subs []protocol.Challenge, at protocol.Conditions, margins []float64) {
	c.chip.Sense(subs, State{Conditions: at}, nil, margins)
}

func (c *specimen) Measure(subs []protocol.Challenge, noise *engine.Stream, margins []float64) {
	c.sense(subs, noise, margins)
	c.stuck.apply(subs, margins, 1)
}

func (c *specimen) Lean(subs []protocol.Challenge, noise *engine.Stream, z []float64) {
	sd := c.noise
	if l := c.Fleet.Traits.Layout; l.Chains > 1 || pufmodel.Nested(l) {
		sd = 0 // the noise of several arbiters is not normal
	} else if sd > 0 {
		sd, noise = sd*c.grader.NoiseFactor(c.in), nil
	}
	c.sense(subs, noise, z)
	for i, margin := range z[:len(subs)] {
		z[i] = math.Copysign(math.Inf(1), margin)
		if sd > 0 {
			z[i] = margin / sd
		}
	}
	c.stuck.apply(subs, z, math.Inf(1))
}
