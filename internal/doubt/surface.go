package doubt

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Surface is a polynomial in the inputs that follows some figure from case to case: a sparse polynomial chaos
// expansion. Its terms are orthonormal over the ranges, so the square of a term's weight is the variance that it
// adds, and Sobol's indices are sums of those (Sudret, 2008). That takes a hundred cases where sampling takes thousands.
type Surface struct {
	inputs  int
	mean    float64
	terms   []term
	weights []float64
	// rest is the variance that the terms leave: the luck of each run, and whatever is too sharp for a polynomial.
	rest float64
}

// term is a product of Legendre polynomials, each in another input.
type term []factor

type factor struct{ input, degree int }

func (t term) at(shares []float64) float64 {
	product := 1.0
	for _, f := range t {
		product *= legendre(f.degree, 2*shares[f.input]-1)
	}
	return product
}

// legendre returns the polynomial of a degree from 1, scaled to a variance of 1 from −1 to 1.
func legendre(degree int, x float64) float64 {
	before, value := 1.0, x
	for n := 1.0; n < float64(degree); n++ {
		before, value = value, ((2*n+1)*x*value-n*before)/(n+1)
	}
	return value * math.Sqrt(float64(2*degree+1))
}

// complexity grows with a term's degree and with the inputs that it joins.
func (t term) complexity() int {
	sum := len(t) - 1
	for _, f := range t {
		sum += f.degree
	}
	return sum
}

// possibleTerms returns those that a surface may have, the simplest first.
func possibleTerms(inputs int) (all []term) {
	const alone, inPairs = 8, 7 // the highest degrees
	for a := range inputs {
		for degree := 1; degree <= alone; degree++ {
			all = append(all, term{{a, degree}})
		}
		for b := range a {
			for degree := 2; degree <= inPairs; degree++ {
				for ofA := 1; ofA < degree; ofA++ {
					all = append(all, term{{a, ofA}, {b, degree - ofA}})
				}
			}
			for c := range b {
				all = append(all, term{{a, 1}, {b, 1}, {c, 1}})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b term) int { return cmp.Compare(a.complexity(), b.complexity()) })
	return all
}

// candidate is a term that a fit may yet take.
type candidate struct {
	term
	// column holds its value in each case, less what the terms that were taken explain of that.
	column []float64
	// price is what it must gain, in twice the log of the likelihood. Among many terms some fit by
	// luck, so that grows with the number of terms that are as simple.
	price float64
}

func candidatesFor(cases []Case) []candidate {
	const caution = 6 // with it, pure noise gets a term in about one fit of twenty
	terms := possibleTerms(len(cases[0].Shares))
	all, asSimple := make([]candidate, len(terms)), 0
	for i, t := range terms {
		for asSimple < len(terms) && terms[asSimple].complexity() <= t.complexity() {
			asSimple++
		}
		column := make([]float64, len(cases))
		for j, c := range cases {
			column[j] = t.at(c.Shares)
		}
		floats.AddConst(-stat.Mean(column, nil), column)
		all[i] = candidate{t, column, math.Log(float64(len(cases))) + 2*math.Log(caution*float64(asSimple))}
	}
	return all
}

// chooseTerms takes the term that gains most over its price, again and again. It keeps those up to the best point on the way.
func chooseTerms(cases []Case, values []float64) []term {
	const most, exact = 40, 1e-12
	candidates, left := candidatesFor(cases), slices.Clone(values)
	floats.AddConst(-stat.Mean(values, nil), left)
	whole := floats.Dot(left, left)
	var taken []term
	profit, bestProfit, kept := 0.0, 0.0, 0
	for len(taken) < min(most, len(cases)/2) && floats.Dot(left, left) > exact*whole {
		unexplained, freedom := floats.Dot(left, left), float64(len(cases)-len(taken)-2)
		best, bestGain := -1, math.Inf(-1)
		for i, c := range candidates {
			length := floats.Dot(c.column, c.column)
			if length < 0.05*float64(len(cases)) {
				continue // these cases cannot tell it from the terms that were taken
			}
			overlap := floats.Dot(c.column, left)
			if gain := -freedom*math.Log(max(exact, 1-overlap*overlap/length/unexplained)) - c.price; gain > bestGain {
				best, bestGain = i, gain
			}
		}
		if best < 0 {
			break
		}
		direction := slices.Clone(candidates[best].column)
		floats.Scale(1/floats.Norm(direction, 2), direction)
		floats.AddScaled(left, -floats.Dot(left, direction), direction)
		for _, c := range candidates {
			floats.AddScaled(c.column, -floats.Dot(c.column, direction), direction)
		}
		taken, profit = append(taken, candidates[best].term), profit+bestGain
		if profit > bestProfit {
			bestProfit, kept = profit, len(taken)
		}
	}
	return taken[:kept]
}

// Fit returns the surface through a finite value for each of some cases that were drawn.
func Fit(cases []Case, values []float64) Surface {
	s := Surface{inputs: len(cases[0].Shares), mean: values[0]}
	if slices.Min(values) == slices.Max(values) {
		return s
	}
	s.terms = chooseTerms(cases, values)
	columns := mat.NewDense(len(cases), 1+len(s.terms), nil)
	for i, c := range cases {
		columns.Set(i, 0, 1)
		for j, t := range s.terms {
			columns.Set(i, 1+j, t.at(c.Shares))
		}
	}
	var solution mat.VecDense
	_ = solution.SolveVec(columns, mat.NewVecDense(len(values), values)) // the terms were chosen to be independent
	s.mean, s.weights = solution.AtVec(0), solution.RawVector().Data[1:]
	for i, c := range cases {
		miss := values[i] - s.At(c.Shares)
		s.rest += miss * miss / float64(len(cases)-len(s.terms)-1)
	}
	return s
}

// At returns the surface's value where the inputs lie so far through their ranges.
func (s Surface) At(shares []float64) float64 {
	sum := s.mean
	for i, t := range s.terms {
		sum += s.weights[i] * t.at(shares)
	}
	return sum
}

func (s Surface) variance() float64 { return floats.Dot(s.weights, s.weights) + s.rest }

// Indices returns Sobol's for each input, as shares of all the figure's variance: what the input
// causes alone, and what it has any part in. Both are 0 for a figure that does not vary.
func (s Surface) Indices() (alone, total []float64) {
	alone, total = make([]float64, s.inputs), make([]float64, s.inputs)
	for i, t := range s.terms {
		share := s.weights[i] * s.weights[i] / s.variance()
		for _, f := range t {
			total[f.input] += share
		}
		if len(t) == 1 {
			alone[t[0].input] += share
		}
	}
	return alone, total
}

// Unexplained returns the share of the figure's variance that is put down to no input.
func (s Surface) Unexplained() float64 {
	if s.rest == 0 {
		return 0
	}
	return s.rest / s.variance()
}

// Flat reports whether no input was found to matter.
func (s Surface) Flat() bool { return len(s.terms) == 0 }

// Spread returns the standard deviation that the inputs cause.
func (s Surface) Spread() float64 { return floats.Norm(s.weights, 2) }
