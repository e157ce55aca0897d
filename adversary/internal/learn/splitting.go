package learn

import (
	"slices"

	"treverse/internal/pufmodel"
)

// Splitting learns an interpose PUF one layer at a time (after Wisiol et al. 2020). The lower layer can be learned
// roughly with inner bits drawn at random. Where that model says that the inner bit matters, the response tells what the
// bit was, which teaches the upper layer. That in turn gives the lower one better inner bits, and so on.
//
// For any other PUF it is Logistic.
func Splitting(t Task, c CRPs) Model {
	if t.Layout.Upper == 0 {
		return Logistic(t, c)
	}
	studied, held := c.setAside()
	if len(held.Subs) == 0 {
		return Logistic(t, c)
	}
	s := splitter{t, pufmodel.Transform(t.Layout, studied.Subs), studied.Ones}
	var best Model
	bestAccuracy := -1.0
	for start := 0; start == 0 || start < 3 && bestAccuracy < mastered && bestAccuracy > held.byLuck() && !t.stopped(); start++ {
		s.Key = t.Key.At(start)
		var upper pufmodel.Model
		lower := s.roughLower(s.features, s.ones)
		for turn, last := 0, 0.0; turn < 8; turn++ {
			upper = s.upper(upper, lower, turn)
			lower = s.lower(upper, lower)
			model := OfChains(t.Layout, slices.Concat(upper, lower))
			accuracy := model.Accuracy(held)
			if accuracy > bestAccuracy {
				best, bestAccuracy = model, accuracy
			}
			if accuracy < last+0.002 || t.stopped() {
				break
			}
			last = accuracy
		}
	}
	return best
}

type splitter struct {
	Task
	features []pufmodel.Features // of the upper chains
	ones     []float64
}

// upper learns that layer from the CRPs whose inner bit decides the response, by the lower one.
func (s *splitter) upper(before, lower pufmodel.Model, turn int) pufmodel.Model {
	var margins [2][]float64
	for bit := range margins {
		margins[bit] = make([]float64, len(s.ones))
		lower.Margins(s.interposed(func(int) bool { return bit == 1 }), margins[bit], nil)
	}
	var features []pufmodel.Features
	var inner []float64
	for i, p := range s.ones {
		if one := margins[1][i] > 0; one != (margins[0][i] > 0) {
			if !one {
				p = 1 - p
			}
			features, inner = append(features, s.features[i]), append(inner, p)
		}
	}
	layout := pufmodel.Upper(s.Layout)
	switch {
	case len(inner) == 0:
		return Random(layout, s.Key.Stream())
	case before != nil && before.Accuracy(features, inner) > 0.7:
		return s.polish(before, features, inner)
	}
	t := s.Task
	t.Key = t.Key.Named("upper").At(turn)
	return t.regress(layout, features, inner, 0.6)
}

// lower learns that layer again, with the inner bits that the upper one predicts.
func (s *splitter) lower(upper, before pufmodel.Model) pufmodel.Model {
	inner := make([]float64, len(s.ones))
	upper.Margins(s.features, inner, nil)
	return s.polish(before, s.interposed(func(i int) bool { return inner[i] > 0 }), s.ones)
}

func (s *splitter) interposed(one func(i int) bool) []pufmodel.Features {
	lower := make([]pufmodel.Features, len(s.features))
	for i, f := range s.features {
		lower[i] = f.Interposed(s.Layout.Stages, one(i))
	}
	return lower
}
