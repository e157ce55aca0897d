package learn

// This is the arithmetic of a neural network's layers, in float32. Every processor gives the
// same bits: sums run in one order, and each product is rounded before it is added, which the
// conversions below force.

// The rows of a product are a multiple of Rows, and its columns of Columns.
const Rows, Columns = 4, 16

// View is a matrix whose element (i, j) is Data[i·Row + j·Column].
type View struct {
	Data        []float32
	Row, Column int
}

// Product sets each row of c to start, plus that row of a times b. The rows of b and c are as long as start.
func Product(c, start []float32, a View, b []float32) {
	width := len(start)
	rows, depth := len(c)/width, len(b)/width
	if rows%Rows != 0 || width%Columns != 0 || (rows-1)*a.Row+(depth-1)*a.Column >= len(a.Data) {
		panic("dense: matrices of the wrong size")
	}
	if rows == 0 || depth == 0 || !productVectors(c, start, a, b) {
		product(c, start, a, b)
	}
}

func product(c, start []float32, a View, b []float32) {
	width := len(start)
	for row := range len(c) / width {
		for column := 0; column < width; column += 8 {
			s := start[column : column+8]
			s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
			for i, j := row*a.Row, column; j < len(b); i, j = i+a.Column, j+width {
				x, y := a.Data[i], b[j:j+8]
				s0, s1, s2, s3 = s0+float32(x*y[0]), s1+float32(x*y[1]), s2+float32(x*y[2]), s3+float32(x*y[3])
				s4, s5, s6, s7 = s4+float32(x*y[4]), s5+float32(x*y[5]), s6+float32(x*y[6]), s7+float32(x*y[7])
			}
			*(*[8]float32)(c[row*width+column:]) = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}

// lambert holds the bounds within which Lambert's continued fraction for tanh is used, and the
// coefficients of its numerator and denominator when it is cut after seven terms.
var lambert = [9]float32{-4.97, 4.97, 378, 17325, 135135, 28, 3150, 62370, 135135}

// Tanh replaces each value by its hyperbolic tangent, to within 1e-4.
func Tanh(values []float32) { tanh(values[tanhVectors(values):]) }

func tanh(values []float32) {
	k := &lambert
	for i, x := range values {
		x = min(max(x, k[0]), k[1])
		square := float32(x * x)
		above, below := square+k[2], float32(k[5]*square)+k[6]
		for j := range 2 {
			above, below = float32(above*square)+k[3+j], float32(below*square)+k[7+j]
		}
		values[i] = float32(above*x) / below
	}
}

// ThroughTanh turns derivatives by the outputs of Tanh into those by its inputs.
func ThroughTanh(slopes, outputs []float32) {
	done := throughTanhVectors(slopes, outputs[:len(slopes)])
	throughTanh(slopes[done:], outputs[done:])
}

func throughTanh(slopes, outputs []float32) {
	for i, y := range outputs[:len(slopes)] {
		slopes[i] *= 1 - float32(y*y)
	}
}
