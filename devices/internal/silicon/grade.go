package silicon

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"treverse/devices/internal/puf"
	"treverse/engine"
	"treverse/internal/population"
	"treverse/protocol"
)

// Grader tells how hard a chip is to recognise, without reading it, and makes
// chips of any luck to order.
type Grader struct {
	*silicon
	model simulated
	// cells is the number behind all of a chip's bits, or 0 if they are too many
	// for their mean square to vary.
	cells      int
	planes     int
	references [][]float64 // each one's drift, by plane
	// blender gives the shares of the other references, beside the first, that
	// come nearest to a drift. It is nil unless the search interpolates.
	blender   *mat.Dense
	low, high protocol.Conditions // of the references
	averages  bool                // the prediction is their mean
	// clearance, unless 0, is the noises by which each cell of a mask is at least from balance.
	clearance float64
}

// FewCells is the most whose mean square is drawn. It then varies by 2% or more.
const FewCells = 1024

// NewGrader returns nil for a model that does not rest on silicon.
func NewGrader(model puf.Model, references []protocol.Conditions, use population.Use) *Grader {
	m, ok := model.(simulated)
	if !ok {
		return nil
	}
	s := m.base()
	g := &Grader{silicon: s, model: m, planes: s.planeCount(), low: references[0], high: references[0], averages: use.Averages}
	if m.cellCount() <= FewCells {
		g.cells = m.cellCount()
	}
	if sram, ok := m.(*sramModel); ok && use.Masked {
		// Half the cells that are so far from it never flip in enrolment.
		g.clearance = normal.Quantile(1 - 0.5/float64(sram.ReadoutsToEnroll()+1))
	}
	for _, at := range references {
		g.references = append(g.references, g.drift(nil, at))
		g.low = protocol.Conditions{Voltage: min(g.low.Voltage, at.Voltage), Temperature: min(g.low.Temperature, at.Temperature)}
		g.high = protocol.Conditions{Voltage: max(g.high.Voltage, at.Voltage), Temperature: max(g.high.Temperature, at.Temperature)}
	}
	if (use.Interpolates || use.Masked) && len(references) > 1 {
		steps, identity := mat.NewDense(g.planes, len(references)-1, nil), mat.NewDiagDense(g.planes, slices.Repeat([]float64{1}, g.planes))
		steps.Apply(func(plane, i int, _ float64) float64 { return g.references[i+1][plane] - g.references[0][plane] }, steps)
		var svd mat.SVD
		if svd.Factorize(steps, mat.SVDFull) && svd.Rank(1e-6) > 0 {
			g.blender = &mat.Dense{}
			svd.SolveTo(g.blender, identity, svd.Rank(1e-6))
		}
	}
	return g
}

// drift returns the weight of each plane at some conditions, in buffer's memory if it fits.
func (g *Grader) drift(buffer []float64, at protocol.Conditions) []float64 {
	weights := slices.Grow(buffer[:0], g.planes)[:g.planes]
	clear(weights)
	var planes [6]plane
	for _, p := range g.driftAt(planes[:0], at) {
		weights[p.index] += p.weight
	}
	return weights
}

// usualPlanes fit on the stack.
const usualPlanes = 24

// unforeseen returns the weight of each plane in what the best prediction of a
// case misses. It writes each reference's share in that prediction, unless shares is nil.
func (g *Grader) unforeseen(buffer []float64, c *population.Case, shares []float64) []float64 {
	left, nearest := g.drift(buffer, c.Conditions), 0
	if g.averages {
		share := 1 / float64(len(g.references))
		for _, r := range g.references {
			floats.AddScaled(left, -share, r)
		}
		floats.AddConst(share, shares)
		left[planeW] = c.Wear - c.EnrolledWear
		return left
	}
	if g.blender == nil {
		least := math.Inf(1)
		for i, r := range g.references {
			if distance := floats.Distance(left, r, 2); distance < least {
				nearest, least = i, distance
			}
		}
	}
	floats.Sub(left, g.references[nearest])
	if shares != nil {
		shares[nearest] = 1
	}
	if g.blender != nil {
		// No virtual reference lies beyond the enrolled ones.
		var room [usualPlanes]float64
		inside := g.drift(room[:], protocol.Conditions{Voltage: min(max(c.Voltage, g.low.Voltage), g.high.Voltage), Temperature: min(max(c.Temperature, g.low.Temperature), g.high.Temperature)})
		floats.Sub(inside, g.references[0])
		for i, r := range g.references[1:] {
			share := floats.Dot(g.blender.RawRowView(i), inside)
			floats.AddScaled(left, -share, r)
			floats.AddScaled(left, share, g.references[0])
			if shares != nil {
				shares[0], shares[i+1] = shares[0]-share, share
			}
		}
	}
	left[planeW] = c.Wear - c.EnrolledWear
	return left
}

// Blend returns the share of each reference in the best prediction of a case.
func (g *Grader) Blend(c *population.Case) []float64 {
	shares := make([]float64, len(g.references))
	g.unforeseen(nil, c, shares)
	return shares
}

// Grade sets the Severity, Lasting and Doubt of a case from its other fields. A
// Grader's chips use the stand-in for learning, whose error is up to 13% too large.
func (g *Grader) Grade(c *population.Case) {
	var room [usualPlanes]float64
	left := g.unforeseen(room[:], c, nil)
	factor := g.NoiseFactor(c)
	variance := max(1e-18, g.varianceWith(factor)+c.Drift*floats.Dot(left, left))
	if m, ok := g.model.(*delayModel); ok && !m.standIn {
		c.Doubt = 0.13 * g.enrollError(g.noise) / variance
	}
	c.Lasting = max(0, 1-g.noise*g.noise*factor*factor/variance)
	c.Severity = math.Log(c.Quality*c.Quality*variance/(g.common+(1-g.common)*c.Variation)) / 2
	if g.clearance > 0 {
		// The mask of a noisy chip leaves out more, so drift and a bad power-up weigh far more than its quality does.
		z := min(8, g.clearance*g.noise/math.Sqrt(variance))
		c.Severity += math.Log((normal.Prob(z) - z*normal.Survival(z)) / normal.Prob(0))
	}
}

// SeenNoise returns the logarithm of the noise that enrolment may expect of a chip with some luck, but for a
// constant. If it counts the cells that flip, a chip whose cells vary little seems noisy too.
func (g *Grader) SeenNoise(luck population.Luck, counted bool) float64 {
	if counted {
		return math.Log(luck.Quality) - math.Log(g.common+(1-g.common)*luck.Variation)/2
	}
	return math.Log(luck.Quality)
}

// NoiseFactor returns that on a chip's nominal noise, in a case.
func (g *Grader) NoiseFactor(c *population.Case) float64 {
	return g.noiseFactor(c.Conditions, c.BadPowerUp)
}

// Spread returns the standard deviation of Severity from chip to chip, at most.
func (g *Grader) Spread() float64 {
	return math.Sqrt(g.spread*g.spread + 1/float64(g.model.cellCount()))
}

// Luck draws a chip's, and returns the weight of that draw.
func (g *Grader) Luck(random *engine.Stream) (population.Luck, float64) {
	luck, weights := population.Luck{Quality: 1, Variation: 1, Drift: 1}, [3]float64{1, 1, 1}
	if g.spread > 0 {
		luck.Quality, weights[0] = population.OversampleNormal(random)
		luck.Quality = math.Exp(g.spread * luck.Quality)
	}
	if g.cells > 0 {
		luck.Variation, weights[1] = population.OversampleChiSquare(g.cells, random)
		luck.Drift, weights[2] = population.OversampleChiSquare(g.cells, random)
	}
	return luck, weights[0] * weights[1] * weights[2]
}

// Chip returns the chip that key names, but with the luck of a case, and the
// standard deviation of its nominal noise.
//
// The length of a vector of normal values is independent of its direction. So a
// chip whose cells are all scaled to a length that was itself rightly drawn is
// a chip of the make like any other.
func (g *Grader) Chip(lot, key engine.Key, towards *population.Case) (_ puf.Chip, noise float64) {
	d := die{silicon: g.silicon, lot: lot.Named("common"), key: key, quality: towards.Quality}
	if g.cells > 0 {
		d.scale = &scaling{variation: math.Sqrt(towards.Variation / g.meanSquare(key, []plane{{planeX, 1}}))}
		left := g.unforeseen(nil, towards, nil)
		if length := floats.Norm(left, 2); length > 1e-9 {
			for i, weight := range left {
				if weight != 0 {
					d.scale.direction = append(d.scale.direction, plane{i, weight / length})
				}
			}
			d.scale.drift = math.Sqrt(towards.Drift / g.meanSquare(key, d.scale.direction))
		}
	}
	return g.model.quickChip(d), g.noise * d.quality
}

var rooms = sync.Pool{New: func() any { return new([FewCells]float64) }}

// meanSquare returns that, over a chip's cells, of a sum of planes.
func (g *Grader) meanSquare(chip engine.Key, sum []plane) float64 {
	room := rooms.Get().(*[FewCells]float64)
	defer rooms.Put(room)
	values := room[:g.cells]
	clear(values)
	for _, p := range sum {
		chip.At(p.index).AddNormals(values, stageCells[:g.cells], p.weight)
	}
	return floats.Dot(values, values) / float64(g.cells)
}

// scaling is the factors on a die's own variation, and on its drift in one
// direction, which is a sum of planes of length 1.
type scaling struct {
	variation, drift float64
	direction        []plane
}

// apply returns the planes of a drift after scaling.
func (s *scaling) apply(planes []plane) []plane {
	along, n := 0.0, len(planes)
	for _, p := range planes {
		for _, d := range s.direction {
			if p.index == d.index {
				along += p.weight * d.weight
			}
		}
	}
	for _, d := range s.direction {
		more := (s.drift - 1) * along * d.weight
		if i := slices.IndexFunc(planes[:n], func(p plane) bool { return p.index == d.index }); i >= 0 {
			planes[i].weight += more
		} else {
			planes = append(planes, plane{d.index, more})
		}
	}
	return planes
}
