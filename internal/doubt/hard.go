package doubt

import (
	"slices"

	"treverse/engine"
)

// Hard returns the shares of a case that is at least as bad as some share of all cases, by each of some surfaces at
// once. High values are bad, and where surfaces disagree on an input, the earlier one decides.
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
	// A surface that improves along that way cannot be served by the same case.
	surfaces = slices.DeleteFunc(slices.Clone(surfaces), func(s Surface) bool { return s.At(along(1, 0.5)) <= s.At(along(0, 0.5)) })
	values := make([][]float64, len(surfaces))
	for i, s := range surfaces {
		for _, c := range cases {
			values[i] = append(values[i], s.At(c.Shares))
		}
	}
	for step := range steps {
		way, worse := float64(step)/steps, map[int]bool{}
		for i, s := range surfaces {
			level := s.At(along(way, 0.5))
			for j, value := range values[i] {
				if value > level {
					worse[j] = true
				}
			}
		}
		if float64(len(worse)) <= (1-cover)*imagined {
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
