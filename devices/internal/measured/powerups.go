package measured

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"treverse/devices/internal/dataset"
	"treverse/devices/internal/puf"
	"treverse/devices/internal/silicon"
	"treverse/protocol"
)

// The noise of SRAM shows in how often two power-ups of a chip differ at one corner. Two whose
// margins are blurred by λa and λb differ as often as one that is blurred by λ differs from the
// truth, where 1 + λ² = (1 + λa²)(1 + λb²).

// PowerUpFit says how many of the power-ups of measured SRAM were far noisier than the others of their chip and corner.
type PowerUpFit struct {
	Count int `json:"count"`
	// Of counts those that could be judged. It is 0 if no chip has enough at any corner.
	Of int `json:"of"`
	// Share is Count over Of, and Low and High are its 95% interval.
	Share float64 `json:"share"`
	Low   float64 `json:"share_low"`
	High  float64 `json:"share_high"`
	// Noise is the root mean square of the factors on their noise; nil if there are none.
	Noise *float64 `json:"noise"`
}

const (
	// fewestToJudge is the least number of readouts among which a bad one can be told from the usual ones.
	fewestToJudge = 5
	// A bad power-up has at least leastFactor times the usual noise, and lies beyondChance standard deviations out.
	leastFactor, beyondChance = 1.3, 4
	// A readout that differs from the others in this share of the distance between two chips is no power-up of that chip.
	foreign = 0.6
)

// series is what one chip's power-ups at one corner show.
type series struct {
	judged  int
	bad     []int     // their places among the readouts
	factors []float64 // on the noise of each
	// differ is the share of cells in which two ordinary ones differ, and variance is that
	// of its error. They mean nothing unless paired is true.
	differ, variance float64
	paired           bool
}

// examineSeries sorts some readouts into ordinary and bad ones. λ2 is that of the make.
func examineSeries(readouts []dataset.Readout, cells int, lambda2 float64) (s series) {
	ordinary := readouts
	if len(readouts) >= fewestToJudge {
		ordinary = s.setAsideBad(readouts, cells, lambda2)
	}
	if s.paired = len(ordinary) > 1; s.paired {
		s.differ, s.variance = disagreement(ordinary, cells)
	}
	return s
}

// setAsideBad notes the bad ones among some readouts, and returns the ordinary ones.
func (s *series) setAsideBad(readouts []dataset.Readout, cells int, lambda2 float64) (ordinary []dataset.Readout) {
	// Bad ones raise everyone's distance from the rest, so the yardstick is the steadier half.
	distances := distancesFrom(readouts, readouts, cells, func(int) bool { return true })
	middle := median(distances)
	isSteady := func(r int) bool { return distances[r] <= middle }
	var steady []dataset.Readout
	for r := range readouts {
		if isSteady(r) {
			steady = append(steady, readouts[r])
		}
	}
	fromSteady := distancesFrom(readouts, steady, cells, isSteady)
	usual := median(fromSteady)
	// A cell adds less than p(1 − p) to the variance of a distance, and 2p(1 − p) to its mean.
	chance := math.Sqrt(max(usual, 1/float64(cells)) / 2 / float64(cells))
	ones := distuv.UnitNormal.CDF(lambda2)
	blur := blurOfEach(lambda2, max(usual, 1/float64(cells)))
	for r, distance := range fromSteady {
		if distance > foreign*2*ones*(1-ones) {
			continue // the checks of the files have warned of it
		}
		s.judged++
		factor := 1.0
		if distance > usual+beyondChance*chance {
			both := silicon.Lambda1For(lambda2, distance)
			factor = math.Sqrt((1+both*both)/(1+blur*blur)-1) / blur
		}
		if factor >= leastFactor {
			s.bad, s.factors = append(s.bad, r), append(s.factors, factor)
		} else {
			ordinary = append(ordinary, readouts[r])
		}
	}
	return ordinary
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// blurOfEach returns the λ of two like power-ups that differ in some share of their cells.
func blurOfEach(lambda2, differ float64) float64 {
	both := silicon.Lambda1For(lambda2, min(0.45, differ))
	return math.Sqrt(math.Sqrt(1+both*both) - 1)
}

// distancesFrom returns the mean share of cells in which each readout differs from those of a group, not counting itself.
func distancesFrom(readouts, group []dataset.Readout, cells int, inGroup func(readout int) bool) []float64 {
	counts, distances := newDigits(countOnes(group, cells), len(group)), make([]float64, len(readouts))
	for r := range readouts {
		// A 0 differs from the group's ones, and a 1 from its zeros.
		ones, groupsOnes := counts.overOnes(readouts[r].Memory())
		differ := (counts.total - groupsOnes) + (ones*int64(len(group)) - groupsOnes)
		others := len(group)
		if inGroup(r) {
			others--
		}
		distances[r] = float64(differ) / float64(others) / float64(cells)
	}
	return distances
}

// digits holds a count for each cell as a bitmap for each binary digit, so that 64 cells are summed at once.
type digits struct {
	bitmaps [][]uint64
	cells   []uint64 // marks those that exist, as a memory's last byte may have more bits
	total   int64
}

func newDigits(counts []int32, most int) digits {
	words := (len(counts) + 63) / 64
	d := digits{bitmaps: make([][]uint64, bits.Len(uint(most))), cells: make([]uint64, words)}
	for cell, count := range counts {
		d.cells[cell/64] |= 1 << (cell % 64)
		d.total += int64(count)
	}
	for digit := range d.bitmaps {
		bitmap := make([]uint64, words)
		for cell, count := range counts {
			bitmap[cell/64] |= uint64(count>>digit&1) << (cell % 64)
		}
		d.bitmaps[digit] = bitmap
	}
	return d
}

// overOnes returns how many cells are 1 in a memory, and the sum of their counts.
func (d digits) overOnes(memory []byte) (ones, sum int64) {
	for i, exist := range d.cells {
		var bytes [8]byte
		copy(bytes[:], memory[8*i:])
		word := binary.LittleEndian.Uint64(bytes[:]) & exist
		ones += int64(bits.OnesCount64(word))
		for digit, bitmap := range d.bitmaps {
			sum += int64(bits.OnesCount64(word&bitmap[i])) << digit
		}
	}
	return ones, sum
}

// disagreement returns the share of cells in which two of some readouts differ, and the variance that it has from so few cells.
func disagreement(readouts []dataset.Readout, cells int) (share, variance float64) {
	var sum, squares float64
	n := float64(len(readouts))
	for _, ones := range countOnes(readouts, cells) {
		differ := 2 * float64(ones) * (n - float64(ones)) / (n * (n - 1))
		sum, squares = sum+differ, squares+differ*differ
	}
	share = sum / float64(cells)
	return share, max(0, squares/float64(cells)-share*share) / float64(cells)
}

// powerUps holds each chip's series at each corner.
type powerUps map[protocol.Conditions][]series

func (m *measuredModel) examinePowerUps(corners []protocol.Conditions, lambda2 float64) (all powerUps, err error) {
	all = powerUps{}
	for _, at := range corners {
		all[at], err = eachChip(m.lab, "comparing power-ups at "+at.String(), len(m.data.Devices), func(chip int) series {
			return examineSeries(m.data.Devices[chip].Readouts[at], m.data.Cells, lambda2)
		})
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// summary pools the bad power-ups of some corners.
func (all powerUps) summary(corners []protocol.Conditions) *PowerUpFit {
	fit, squares := &PowerUpFit{High: 1}, 0.0
	for _, at := range corners {
		for _, s := range all[at] {
			fit.Count, fit.Of = fit.Count+len(s.bad), fit.Of+s.judged
			for _, factor := range s.factors {
				squares += factor * factor
			}
		}
	}
	if fit.Of == 0 {
		return fit
	}
	fit.Share = float64(fit.Count) / float64(fit.Of)
	// The interval is Clopper and Pearson's.
	bad, ordinary := float64(fit.Count), float64(fit.Of-fit.Count)
	if ordinary > 0 {
		fit.High = distuv.Beta{Alpha: bad + 1, Beta: ordinary}.Quantile(0.975)
	}
	if bad > 0 {
		fit.Low, fit.Noise = distuv.Beta{Alpha: bad, Beta: ordinary + 1}.Quantile(0.025), new(math.Sqrt(squares/bad))
	}
	return fit
}

// setting returns nil if no power-up was bad.
func (f *PowerUpFit) setting() *puf.BadPowerUps {
	if f.Noise == nil {
		return nil
	}
	// A share may be too small for four decimals.
	return &puf.BadPowerUps{Share: min(0.5, math.Round(f.Share*1e6)/1e6), Noise: min(100, math.Round(*f.Noise*100)/100)}
}

// noiseAt returns the λ of an ordinary power-up at a corner, and its standard error as a share of it. It is 0 if that is not known.
func (all powerUps) noiseAt(at protocol.Conditions, lambda2 float64) (blur, relativeError float64) {
	var differ, variance float64
	for _, s := range all[at] {
		if !s.paired {
			return 0, 0
		}
		differ, variance = differ+s.differ, variance+s.variance
	}
	if differ == 0 {
		return 0, 0
	}
	return blurOfEach(lambda2, differ/float64(len(all[at]))), math.Sqrt(variance) / differ
}

// withoutBad returns the chips without the bad power-ups that follow enrolment's. A chip keeps them if it has no others.
func (m *measuredModel) withoutBad(all powerUps) *measuredModel {
	ordinary, data := *m, *m.data
	ordinary.data, data.Devices = &data, nil
	for chip, d := range m.data.Devices {
		kept := *d
		kept.Readouts = map[protocol.Conditions][]dataset.Readout{}
		for at, chips := range all {
			enrolled := 0
			if at == m.references[0] {
				enrolled = m.readouts
			}
			readouts := slices.Clone(d.Readouts[at])
			for _, r := range slices.Backward(chips[chip].bad) {
				if r >= enrolled && len(readouts) > enrolled+1 {
					readouts = slices.Delete(readouts, r, r+1)
				}
			}
			kept.Readouts[at] = readouts
		}
		data.Devices = append(data.Devices, &kept)
	}
	return &ordinary
}
