package dataset

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"treverse/protocol"
)

// CRPs are one chip's challenges, and the share of each one's readouts that were 1.
type CRPs struct {
	Origin     string
	Stages     int
	Challenges []protocol.Challenge
	Ones       []float64
}

// parseNPZ reads pypuf's format: `challenges`, N × n, and `information`,
// N × 1 × repeats, both with +1 for a 0 and −1 for a 1.
func parseNPZ(name string, data []byte) (*CRPs, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("%s: not a whole .npz archive; is the file cut off? (%w)", name, err)
	}
	challenges, err := readArray(archive, "challenges")
	if err != nil {
		return nil, fmt.Errorf("%s: challenges: %w", name, err)
	}
	responses, err := readArray(archive, "information")
	if err != nil {
		return nil, fmt.Errorf("%s: information: %w", name, err)
	}
	n, stages := challenges.shape[0], challenges.shape[1]
	switch {
	case stages > 128 || challenges.shape[2] != 1:
		return nil, fmt.Errorf("%s: challenges must be N × n, with n at most 128", name)
	case responses.shape[0] != n:
		return nil, fmt.Errorf("%s: %d challenges, but %d responses", name, n, responses.shape[0])
	case responses.shape[1] != 1:
		return nil, fmt.Errorf("%s: %d response bits for each challenge; save each bit as a device of its own", name, responses.shape[1])
	}
	crps := &CRPs{name, stages, make([]protocol.Challenge, n), make([]float64, n)}
	for i := range n {
		for j := range stages {
			switch v := challenges.at(i, j, 0); v {
			case -1:
				crps.Challenges[i][j/64] |= 1 << (j % 64)
			case 1:
			default:
				return nil, fmt.Errorf("%s: challenge %d holds %v; bits must be +1 or -1", name, i, v)
			}
		}
		for r := range responses.shape[2] {
			v := responses.at(i, 0, r)
			if math.Abs(v) != 1 {
				return nil, fmt.Errorf("%s: response %d is %v; bits must be +1 or -1", name, i, v)
			}
			crps.Ones[i] += (1 - v) / 2 / float64(responses.shape[2])
		}
	}
	return crps, nil
}

// array is a NumPy array of up to three dimensions.
type array struct {
	shape   [3]int
	fortran bool
	element func(index int) float64
}

func (a *array) at(i, j, k int) float64 {
	if a.fortran {
		return a.element(i + a.shape[0]*(j+a.shape[1]*k))
	}
	return a.element((i*a.shape[1]+j)*a.shape[2] + k)
}

func readArray(archive *zip.Reader, name string) (*array, error) {
	at := slices.IndexFunc(archive.File, func(f *zip.File) bool { return f.Name == name+".npy" })
	if at < 0 {
		return nil, errors.New("the archive has no such array; save it with pypuf's ChallengeResponseSet.save")
	}
	// The reader fails rather than give more than the size declared.
	if archive.File[at].UncompressedSize64 > maxFile {
		return nil, fmt.Errorf("larger than the limit of %d MiB", maxFile>>20)
	}
	f, err := archive.File[at].Open()
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(f)
	if err != nil {
		return nil, err
	}
	return parseNPY(data)
}

var (
	npyType  = regexp.MustCompile(`'descr':\s*'[<|=](i1|i2|i4|i8|f4|f8)'`)
	npyOrder = regexp.MustCompile(`'fortran_order':\s*True`)
	npyShape = regexp.MustCompile(`'shape':\s*\(([\d, ]+)\)`)
)

// parseNPY reads versions 1 to 3 of NumPy's format: a magic string, a version, a
// header's length, the header, then the elements.
func parseNPY(data []byte) (*array, error) {
	if len(data) < 12 || !bytes.HasPrefix(data, []byte("\x93NUMPY")) {
		return nil, errors.New("not a NumPy array")
	}
	start, length := 10, int64(binary.LittleEndian.Uint16(data[8:]))
	if data[6] > 1 {
		start, length = 12, int64(binary.LittleEndian.Uint32(data[8:]))
	}
	if length > int64(len(data)-start) {
		return nil, errors.New("the array's header is cut off")
	}
	header, body := string(data[start:][:length]), data[start:][length:]
	kind, shape := npyType.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if kind == nil || shape == nil {
		return nil, errors.New("the array must hold little-endian signed integers or floats")
	}
	a := &array{shape: [3]int{1, 1, 1}, fortran: npyOrder.MatchString(header)}
	size := float64(kind[1][1] - '0')
	for i, field := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.Atoi(field)
		if err != nil || n == 0 || i >= len(a.shape) {
			return nil, fmt.Errorf("an array of shape (%s) is empty or has too many dimensions", shape[1])
		}
		a.shape[i], size = n, size*float64(n)
	}
	if size != float64(len(body)) {
		return nil, fmt.Errorf("%d bytes do not make an array of shape (%s); is it cut off?", len(body), shape[1])
	}
	le := binary.LittleEndian
	a.element = map[string]func(int) float64{
		"i1": func(i int) float64 { return float64(int8(body[i])) },
		"i2": func(i int) float64 { return float64(int16(le.Uint16(body[2*i:]))) },
		"i4": func(i int) float64 { return float64(int32(le.Uint32(body[4*i:]))) },
		"i8": func(i int) float64 { return float64(int64(le.Uint64(body[8*i:]))) },
		"f4": func(i int) float64 { return float64(math.Float32frombits(le.Uint32(body[4*i:]))) },
		"f8": func(i int) float64 { return math.Float64frombits(le.Uint64(body[8*i:])) },
	}[kind[1]]
	return a, nil
}
