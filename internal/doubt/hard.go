package doubt

import (
	"slices"

	"treverse/engine"
)

// Hard returns the shares of a case that is at least as bad as some share of all cases, by each of some surfaces at
// once. High values are bad, and where surfaces disagree, the earlier one decides.
//
// Each input that matters is moved from the middle towards its bad end, and all by as much. The others stay
// as they are written. If even the ends are not bad enough, as they may not be where the middle is worst, it returns those.
func Hard(surfaces []Surface, inputs int, cover float64) []float64 {
	const imagined, steps = 4000, 200
	cases := Draw(engine.Root(0, 0), inputs, imagined)
	towards := badEnds(surfaces, cases)
	along := func(way, others float64) []float64 {
		shares := slices.Repeat([]float64{others}, inputs)
		for i, end := range towards {
			if end != 0 {
				shares[i] = (1 + way*end) / 2
			}
		}
		return shares
	}
	// worse returns the cases that some surfaces put above a point on the way.
	worse := func(surfaces []Surface, way float64) (share float64) {
		point := along(way, 0.5)
		var levels []float64
		for _, s := range surfaces {
			levels = append(levels, s.At(point))
		}
		for _, c := range cases {
			for i, s := range surfaces {
				if s.At(c.Shares) > levels[i] {
					share += 1.0 / imagined
					break
				}
			}
		}
		return share
	}
	// A later surface whose worst cases lie another way cannot be served by the same case, and must not drive it to the ends.
	var served []Surface
	for _, s := range surfaces {
		if !s.Flat() && (served == nil || worse([]Surface{s}, 1) <= (1-cover)/2) {
			served = append(served, s)
		}
	}
	for step := range steps {
		if way := float64(step) / steps; worse(served, way) <= 1-cover {
			return along(way, AsWritten)
		}
	}
	return along(1, AsWritten)
}

// badEnds returns 1 for each input whose high end is the worse, −1 for each whose low end is, and 0 for each that does not matter.
func badEnds(surfaces []Surface, cases []Case) []float64 {
	const matters, enough = 0.005, 200
	towards := make([]float64, len(cases[0].Shares))
	for _, s := range surfaces {
		_, total := s.Indices()
		for i := range towards {
			if towards[i] != 0 || total[i] < matters {
				continue
			}
			rise := 0.0
			for _, c := range cases[:enough] {
				low, high := slices.Clone(c.Shares), slices.Clone(c.Shares)
				low[i], high[i] = 0, 1
				rise += s.At(high) - s.At(low)
			}
			towards[i] = 1
			if rise < 0 {
				towards[i] = -1
			}
		}
	}
	return towards
}
