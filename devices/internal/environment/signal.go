package environment

import (
	"math"
	"strconv"

	"treverse/engine"
	"treverse/internal/population"
	"treverse/internal/setting"
)

// signal is a Signal ready for use: the sum of its terms, of which there is mostly one.
type signal []term

func (c *Signal[T]) build(nominal T, h History, trace traceReader) (signal, error) {
	alone := c.alone()
	if c.Sum == nil {
		only, err := alone.build(float64(nominal), h, trace)
		return signal{only}, err
	}
	if alone.forms() > 0 || c.Per != "" || c.Weights != nil || c.Repeat != nil {
		return nil, setting.Errorf("sum", "a sum stands alone; move the keys beside it into its terms")
	}
	if len(c.Sum) == 0 {
		return nil, setting.Errorf("sum", "is empty; list its terms")
	}
	var terms signal
	for i := range c.Sum {
		next, err := c.Sum[i].build(0, h, trace)
		if err != nil {
			return nil, setting.Under("sum."+strconv.Itoa(i), err)
		}
		terms = append(terms, next)
	}
	return terms, nil
}

// keyOf returns a term's draw, given that of the whole signal. Its terms are independent.
func keyOf(draw engine.Key, term int) engine.Key {
	if term == 0 {
		return draw
	}
	return draw.At(term)
}

// keysOf returns the draws of all the terms.
func (s signal) keysOf(draw engine.Key) (keys population.Keys) {
	for i := range s {
		keys[i] = keyOf(draw, i)
	}
	return keys
}

// of returns the value for a token in one authentication.
func (s signal) of(now, born engine.Time, token, authentication engine.Key) (sum float64) {
	for i := range s {
		draw := authentication
		if s[i].perToken {
			draw = token
		}
		sum += s[i].forToken(now, born, keyOf(draw, i))
	}
	return s.tidy(sum)
}

// given returns the value that some draws stand for.
func (s signal) given(now, born engine.Time, draws *population.Keys) (sum float64) {
	for i := range s {
		sum += s[i].forToken(now, born, draws[i])
	}
	return s.tidy(sum)
}

// tidy rounds a sum of several terms, so that 1.1 V and 0.1 V give the very 1.2 V at which a chip was measured.
func (s signal) tidy(sum float64) float64 {
	if len(s) == 1 {
		return sum
	}
	return math.Round(sum*1e9) / 1e9
}

// span returns the least and the greatest value.
func (s signal) span() (low, high float64) {
	for _, t := range s {
		low, high = low+t.low, high+t.high
	}
	return low, high
}

// values returns all that the signal can take, or nil for a continuum.
func (s signal) values() []float64 {
	const most = 1 << 16
	sums := []float64{0}
	for _, t := range s {
		if t.values == nil || len(sums) > 1 && len(sums)*len(t.values) > most {
			return nil
		}
		var next []float64
		for _, sum := range sums {
			for _, value := range t.values {
				next = append(next, s.tidy(sum+value))
			}
		}
		sums = next
	}
	return sums
}

func (s signal) some(is func(*term) bool) bool {
	for i := range s {
		if is(&s[i]) {
			return true
		}
	}
	return false
}

func (s *term) isOwn() bool   { return s.perToken }
func (s *term) changes() bool { return s.past != nil }
