//go:build !purego

package learn

import "golang.org/x/sys/cpu"

// The vector units in use.
var hasAVX2, hasAVX512 = cpu.X86.HasAVX2, cpu.X86.HasAVX512F

func productVectors(c, start []float32, a View, b []float32) bool {
	kernel, width := productAVX2, len(start)
	if hasAVX512 {
		kernel = productAVX512
	}
	for column := 0; column < width && hasAVX2; column += Columns {
		kernel(&c[column], &start[column], &a.Data[0], &b[column], len(c)/width/Rows, len(b)/width, 4*width, 4*a.Row, 4*a.Column)
	}
	return hasAVX2
}

// These do the first part of a loop, and return its length.

func tanhVectors(values []float32) int {
	if len(values) < 8 || !hasAVX2 {
		return 0
	}
	tanhAVX2(&values[0], len(values)/8, &lambert)
	return len(values) &^ 7
}

func throughTanhVectors(slopes, outputs []float32) int {
	if len(slopes) < 8 || !hasAVX2 {
		return 0
	}
	throughTanhAVX2(&slopes[0], &outputs[0], len(slopes)/8, 1)
	return len(slopes) &^ 7
}
