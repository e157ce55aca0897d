package plugin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/internal/bch"
)

// measure reads the sample without noise, and settles the traits. A value of the model's stands if the
// sample allows it. So does a zero, which keeps the sample's luck from making a sound PUF look worse.
func (e *Examined) measure(ctx context.Context) error {
	s, at := &e.sample, exposure{State: puf.State{Conditions: e.Traits.Nominal}}
	for index := range sampleChips {
		margins, err := s.sense(ctx, index, s.subs, at)
		if err != nil {
			return err
		}
		e.nominal = append(e.nominal, bch.Signs(margins))
		if index < fewChips {
			e.readings[at] = append(e.readings[at], margins[:len(s.few())])
		}
	}
	if err := e.checkRepeats(ctx, at); err != nil {
		return err
	}
	all, unseen := distancesOf(e.nominal, e.nominal, 0, len(s.subs)), s.unseen(len(s.subs))
	ones, distance := shareOfOnes(e.nominal, unseen), all.mean(unseen)
	inLot, sampled := distance.value, fmt.Sprintf("%d chips of the plug-in, by %d sub-challenges", sampleChips, len(s.subs))
	differ, err := e.lotsDiffer(ctx, at)
	if differ {
		ones, distance, err = e.overLots(ctx, at)
		sampled = fmt.Sprintf("%d lots of the plug-in, which differ, of %d chips by %d sub-challenges", sampleLots, chipsOfLot, len(s.few()))
	}
	if err != nil {
		return err
	}
	e.settleBias(ones)
	e.settleLikeness(distance)
	e.settleDimensions(spreadOf(e.nominal), inLot)
	e.checkTwins(all.byPair, inLot)
	e.checkOwnBias()
	e.checkParameters()

	dimensions := "no sign of shared parameters"
	if n := e.Traits.Kinship.Dimensions; n > 0 {
		dimensions = fmt.Sprintf("%d dimensions", n)
	}
	e.Read = []string{
		fmt.Sprintf("%s: %.1f%% ± %.1f%% ones, and two chips differ in %.1f%% ± %.1f%% of their bits",
			sampled, 100*ones.value, 100*ones.within, 100*distance.value, 100*distance.within),
		fmt.Sprintf("its traits are taken as a bias of %.3f, a likeness of %.3f and %s", e.Traits.Bias, e.Traits.Kinship.Likeness, dimensions),
	}
	return nil
}

// checkRepeats makes the first chips again, and asks them in another order.
func (e *Examined) checkRepeats(ctx context.Context, at exposure) error {
	const chips = 4
	if _, isProgram := e.Model.(program); isProgram {
		return nil // it gives a mean of noisy readouts for one without noise, and package external has checked those
	}
	reversed := slices.Clone(e.sample.few())
	slices.Reverse(reversed)
	for index, before := range e.readings[at][:chips] {
		again, err := e.sample.sense(ctx, index, reversed, at)
		if err != nil {
			return err
		}
		slices.Reverse(again)
		if !sameMargins(before, again) {
			return errors.New("the same chip gives other margins when it is made again and read without noise; " +
				"they must follow from its lot, its index, the sub-challenge and the state alone")
		}
	}
	return nil
}

// checkNoise reads a chip twice with the same stream.
func (e *Examined) checkNoise(ctx context.Context) error {
	at := exposure{puf.State{Conditions: e.Traits.Nominal}, true}
	first, err := e.readFew(ctx, at)
	if err != nil {
		return err
	}
	again, err := e.sample.sense(ctx, 0, e.sample.few(), at)
	if err == nil && !sameMargins(first[0], again) {
		e.warn("the noise of a reading does not follow from the stream that Sense is given, so one seed will not give one result")
	}
	return err
}

func (e *Examined) contradict(trait string, stated float64, measured string) {
	if stated != 0 {
		e.warn("the model states a %s of %.4g, but a sample of its chips gives %s, which is used instead; correct it, or leave it out",
			trait, stated, measured)
	}
}

func (e *Examined) settleBias(ones estimate) {
	if stated := e.Traits.Bias; !ones.allows(0.5 + stated) {
		e.Traits.Bias = ones.value - 0.5
		e.contradict("Bias", stated, fmt.Sprintf("%.3f", e.Traits.Bias))
	}
}

func (e *Examined) settleLikeness(distance estimate) {
	stated := e.Traits.Kinship.Likeness
	if stated >= 0 && distance.allows(math.Acos(stated)/math.Pi) {
		return
	}
	e.Traits.Kinship.Likeness = silicon.LikenessOf(distance.value)
	if stated != e.Traits.Kinship.Likeness {
		e.contradict("Likeness", stated, fmt.Sprintf("%.3f", e.Traits.Kinship.Likeness))
	}
}

// fewestDimensions is the least that theory.Kinship allows for.
const fewestDimensions = 4

// settleDimensions goes by the angle between two chips, which is π times their distance. Among
// chips of n parameters its variance is about sin²(angle) / (n − 1).
func (e *Examined) settleDimensions(spread estimate, distance float64) {
	dimensionsAt := func(variance float64) float64 {
		if variance <= 0 {
			return math.Inf(1)
		}
		return max(fewestDimensions, 1+math.Pow(math.Sin(math.Pi*distance)/math.Pi, 2)/variance)
	}
	least, most := dimensionsAt(spread.value+spread.within), dimensionsAt(spread.value-spread.within)
	// An XOR shows less spread than its parameters would, but the built-in ones go by their number too.
	l := e.Traits.Layout
	byDesign := float64(l.Stages*l.Chains + l.Oscillators)
	if byDesign == 0 {
		byDesign = math.Inf(1)
	}
	// Parameters can be counted in several ways, as with or without each chain's bias.
	const leeway = 1.25
	stated := float64(e.Traits.Kinship.Dimensions)
	if stated >= max(fewestDimensions, min(least, byDesign)/leeway) && stated <= min(most, byDesign)*leeway {
		return
	}
	measured := byDesign
	if most < byDesign {
		measured = dimensionsAt(spread.value)
	}
	e.Traits.Kinship.Dimensions = 0
	if !math.IsInf(measured, 1) {
		e.Traits.Kinship.Dimensions = int(math.Round(max(fewestDimensions, measured)))
	}
	if settled := e.Traits.Kinship.Dimensions; float64(settled) != stated {
		e.contradict("Dimensions", stated, fmt.Sprint(settled))
	}
}

// checkTwins looks for chips that are more alike than the traits can explain, as when a few are dead or are copies.
func (e *Examined) checkTwins(all pairs, usual float64) {
	closest := 1.0
	for i := range all {
		for _, distance := range all[i][:i] {
			closest = min(closest, distance)
		}
	}
	kinship, subs := e.Traits.Kinship, len(e.sample.subs)
	differing := int(math.Round(closest * float64(subs)))
	kinship.Likeness = min(1-1e-9, math.Cos(math.Pi*min(0.5, usual))) // that of this very lot
	chance := kinship.PlainFAR(subs, differing, 1, 1)
	const unexplained = 1e-5
	if chance*sampleChips*(sampleChips-1)/2 < unexplained {
		e.decline(fmt.Sprintf("two of %d sampled chips are twins, which differ in only %.1f%% of their bits, against %.1f%% on average",
			sampleChips, 100*closest, 100*usual))
	}
}
