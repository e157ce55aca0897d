package learn

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"treverse/protocol"
)

// slide is those options of a choice that differ only in their start. A Fourier transform scores them all at once.
type slide struct {
	starts []int32
	// spectra are those of where its zeros and its ones lie, from a start of 0.
	spectra [2][]complex128
}

// ring works on readings of one length, which go round. It is for one goroutine.
type ring struct {
	length int
	cost   int // of the transforms for one slide, in terms that could be added instead

	fft        *fourier.FFT
	values     []float64
	one, other []complex128
}

func newRing(length int) *ring {
	r := &ring{length: length, fft: fourier.NewFFT(length), values: make([]float64, length)}
	r.one, r.other = make([]complex128, length/2+1), make([]complex128, length/2+1)
	// A transform's time grows with the sum of the length's prime factors.
	for factor, rest := 2, length; rest > 1; factor++ {
		for ; rest%factor == 0; rest /= factor {
			r.cost += length * min(2*factor, length/2)
		}
	}
	return r
}

// slidesOf returns a choice's options as slides, or nil if that would save no time.
func (r *ring) slidesOf(choice *protocol.Choice) []slide {
	var slides []slide
	var shapes []protocol.Option
	for _, option := range choice.Options {
		at := slices.IndexFunc(shapes, func(o protocol.Option) bool {
			return slices.Equal(o.Places, option.Places) && slices.Equal(o.Flips, option.Flips)
		})
		if at < 0 {
			if (len(slides)+1)*max(1, r.cost) >= len(choice.Options)*len(choice.Bits) {
				return nil
			}
			at, slides, shapes = len(slides), append(slides, slide{}), append(shapes, protocol.Option{Places: option.Places, Flips: option.Flips})
		}
		slides[at].starts = append(slides[at].starts, int32(option.Start))
	}
	for at, shape := range shapes {
		for value, wanted := range [2]bool{false, true} {
			clear(r.values)
			for i, bit := range choice.Bits {
				if place, flipped := shape.Source(i, r.length); (bit != flipped) == wanted {
					r.values[place] += 1 / float64(r.length) // a transform and its inverse multiply by the length
				}
			}
			slides[at].spectra[value] = r.fft.Coefficients(nil, r.values)
		}
	}
	return slides
}

// score appends, for each option, the sum of the gains of its terms.
func (r *ring) score(scores []float64, slides []slide, gains []float64) []float64 {
	for _, s := range slides {
		clear(r.other)
		for value, spectrum := range s.spectra {
			for place := range r.values {
				r.values[place] = gains[2*place+value]
			}
			for i, x := range r.fft.Coefficients(r.one, r.values) {
				r.other[i] += x * cmplx.Conj(spectrum[i])
			}
		}
		r.fft.Sequence(r.values, r.other)
		for _, start := range s.starts {
			scores = append(scores, r.values[start])
		}
	}
	return scores
}

// spread is the transpose of score: it adds each option's chance to the weights of its terms.
func (r *ring) spread(slides []slide, chances, weights []float64) {
	for _, s := range slides {
		clear(r.values)
		for i, start := range s.starts {
			r.values[start] += chances[i]
		}
		chances = chances[len(s.starts):]
		r.fft.Coefficients(r.one, r.values)
		for value, spectrum := range s.spectra {
			for i, x := range r.one {
				r.other[i] = x * spectrum[i]
			}
			for place, weight := range r.fft.Sequence(r.values, r.other) {
				weights[2*place+value] += weight
			}
		}
	}
}
