package devices

import (
	"cmp"
	"slices"

	"treverse/devices/internal/silicon"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
	"treverse/internal/steady"
	"treverse/internal/streams"
	"treverse/protocol"
)

// Screen is a fleet's `screen`.
type Screen struct {
	Reject float64 `key:"reject" unit:"share" default:"0%" range:"0%..50%" doc:"The factory scraps this share of chips: those that seemed noisiest when they were enrolled."`
}

// screensLazily reports whether chips are simulated, and are screened only when they are first needed.
func (f *Fleet) screensLazily() bool { return f.Config.Screen.Reject > 0 && f.Measured == 0 }

// Yield returns the share of chips that the factory ships.
//
// Deprecated: Only the simulator needs it. A run's report has it under screens.
func (f *Fleet) Yield() float64 {
	if f.Measured > 0 {
		return float64(f.Measured-f.scrapped()) / float64(f.Measured)
	}
	if !f.screensLazily() {
		return 1
	}
	return f.noiseTest().yield
}

// scrapped returns how many of the measured chips are.
func (f *Fleet) scrapped() int { return int(f.Config.Screen.Reject*float64(f.Measured) + 1e-9) }

// prepareScreen screens measured chips, and refuses a screen that has nothing to judge by.
func (f *Fleet) prepareScreen() error {
	if f.Config.Screen.Reject == 0 {
		return nil
	}
	if f.Measured > 0 && f.scrapped() == 0 {
		f.Warnings = append(f.Warnings, setting.Errorf("screen.reject", "that is less than one of the %d measured chips, so none is scrapped", f.Measured))
		return nil
	}
	noises := f.noisesOf(f.factorySample(8))
	if slices.Min(noises) == slices.Max(noises) {
		return setting.Errorf("screen", "enrolment shows the same noise on each chip, so it cannot tell the worst; raise puf.enroll_readouts, or remove screen")
	}
	if f.Measured > 0 {
		for i := range f.Measured {
			f.shipped = append(f.shipped, i)
		}
		slices.SortStableFunc(f.shipped, func(a, b int) int { return cmp.Compare(noises[a], noises[b]) })
		slices.Sort(f.shipped[:f.Measured-f.scrapped()])
	}
	return nil
}

func (f *Fleet) noisesOf(chips []steady.Chip) (noises []float64) {
	for i := range chips {
		noises = append(noises, chips[i].Noise(f.Traits.Layout))
	}
	return noises
}

// serial returns the index, among all the chips that were made, of the one that a token has.
// Where that of its own index was scrapped, it has the first good one of a series that no other token draws on.
func (l *Lot) serial(token int) int {
	switch {
	case l.shipped != nil:
		return l.shipped[token]
	case !l.screensLazily() || token >= l.tokens():
		return token
	}
	const series = 1 << 32
	made := &l.chipsMade()[token]
	if n := made.Load(); n > 0 {
		return token + int(n-1)*series
	}
	for n := 0; ; n++ {
		serial := token + n*series
		if n == mostScrapped || l.passes(l.Model.Chip(l.silicon, serial), l.fresh, l.enrolmentOfSerial(serial, 0)) {
			made.Store(uint32(n + 1))
			return serial
		}
	}
}

// mostScrapped ends a search for a good chip that chance alone could never make so long.
const mostScrapped = 64

func (f *Fleet) passes(chip Chip, references []State, enrolment engine.Key) bool {
	seen := f.seenAtFactory(chip, references, enrolment)
	return !seen.Exceeds(f.Traits.Layout, f.noiseTest().limit)
}

// screenedSpecimen draws a specimen again until the factory would ship it. A token's weight allows for its luck
// already. That leaves what else the test sees, which bears on a chip's FRR only if it has few cells or no known luck.
func (b bench) screenedSpecimen(key engine.Key, in, towards *population.Case) *specimen {
	c, layout := b.specimen(key, in, towards), b.Fleet.Traits.Layout
	if !b.screensLazily() || b.grader != nil && (layout.Cells == 0 || layout.Cells > silicon.FewCells || !isSRAM(&b.Config.PUF)) {
		return c
	}
	// A chip whose luck all but rules it out has next to no weight, so a few tries will do.
	for try := 0; try < 16 && !b.passes(c.chip, b.fresh, c.key); try++ {
		c = b.specimen(key.At(streams.SpecimenScrapped).At(try), in, towards)
	}
	return c
}

// describeScreen sets the traits that follow from it.
func (p *possible) describeScreen(l protocol.Layout) {
	if p.screensLazily() && p.grader != nil && l.Stages > 0 {
		p.traits.Obstacle = "it cannot tell which chips a screen would scrap, where a model of their stages is learned"
	}
}
