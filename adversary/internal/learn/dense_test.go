package learn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func normals(n int, sd float64, random *rand.Rand) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(sd * random.NormFloat64())
	}
	return values
}

func checkProducts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows, width, depth := Rows*rapid.IntRange(1, 5).Draw(t, "rows"), Columns*rapid.IntRange(1, 3).Draw(t, "width"), rapid.IntRange(1, 70).Draw(t, "depth")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		a := rapid.SampledFrom([]View{{nil, depth, 1}, {nil, 1, rows}, {nil, 0, 0}}).Draw(t, "strides")
		a.Data = normals(rows*depth, 1, random)
		b, start, got, portable := normals(depth*width, 1, random), normals(width, 1, random), make([]float32, rows*width+1), make([]float32, rows*width)
		Product(got[:rows*width], start, a, b)
		if product(portable, start, a, b); !slices.Equal(got, append(portable, 0)) {
			t.Fatal("the vector kernel and the Go loop differ")
		}
		for at, value := range portable {
			want := float64(start[at%width])
			for k := range depth {
				want += float64(a.Data[at/width*a.Row+k*a.Column]) * float64(b[k*width+at%width])
			}
			if math.Abs(float64(value)-want) > 1e-4 {
				t.Fatalf("element %d is %v, not %v", at, value, want)
			}
		}
	})
}

func TestProductIsTheMatrixProductOnEveryPath(t *testing.T) { checkProducts(t) }

func TestTanhAndItsSlopeOnEveryPath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	inputs := append(normals(10_000, 3, random), 0, 1e30, -1e30)
	got, portable := slices.Clone(inputs), slices.Clone(inputs)
	Tanh(got)
	tanh(portable)
	slopes, portableSlopes := slices.Repeat([]float32{2}, len(got)), slices.Repeat([]float32{2}, len(got))
	ThroughTanh(slopes, got)
	if throughTanh(portableSlopes, got); !slices.Equal(got, portable) || !slices.Equal(slopes, portableSlopes) {
		t.Error("the vector kernels and the Go loops differ")
	}
	for i, x := range inputs {
		want := math.Tanh(float64(x))
		if math.Abs(float64(got[i])-want) > 1e-4 || math.Abs(float64(got[i])) > 1 || math.Abs(float64(slopes[i])-2*(1-want*want)) > 4e-4 {
			t.Fatalf("tanh(%v) is %v with a slope of %v, not %v", x, got[i], slopes[i]/2, want)
		}
	}
}
