package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
	"codeberg.org/sbinet/npyio/npz"
)

const (
	npyMagic = "\x93NUMPY"
	// maxArchive is the most that an .npz file may unpack to, in bytes.
	maxArchive = 1 << 30
)

// Array is a NumPy array of numbers.
type Array struct {
	Shape   []int
	fortran bool
	element func(index int) float64
}

// At returns an element. Indices beyond the array's dimensions must be 0.
func (a *Array) At(i, j, k int) float64 {
	if a.fortran {
		return a.element(i + a.Size(0)*(j+a.Size(1)*k))
	}
	return a.element((i*a.Size(1)+j)*a.Size(2) + k)
}

// Size returns the length of a dimension, which is 1 for one that the array lacks.
func (a *Array) Size(dimension int) int {
	if dimension < len(a.Shape) {
		return a.Shape[dimension]
	}
	return 1
}

func elements[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](r *npy.Reader) (func(int) float64, error) {
	var values []T
	err := r.Read(&values)
	return func(i int) float64 { return float64(values[i]) }, err
}

func truths(r *npy.Reader) (func(int) float64, error) {
	var values []bool
	err := r.Read(&values)
	return func(i int) float64 {
		if values[i] {
			return 1
		}
		return 0
	}, err
}

// readers is by NumPy's name for a type, whose digit is the size of an element.
var readers = map[string]func(*npy.Reader) (func(int) float64, error){
	"b1": truths, "f4": elements[float32], "f8": elements[float64],
	"i1": elements[int8], "i2": elements[int16], "i4": elements[int32], "i8": elements[int64],
	"u1": elements[uint8], "u2": elements[uint16], "u4": elements[uint32], "u8": elements[uint64],
}

// ReadArray reads an .npy file of up to three dimensions. npyio trusts a header, so
// every size in it is first checked against the file's.
func ReadArray(data []byte) (_ *Array, err error) {
	if len(data) < 12 || !bytes.HasPrefix(data, []byte(npyMagic)) {
		return nil, errors.New("not a NumPy array")
	}
	if data[6] > 1 && int64(binary.LittleEndian.Uint32(data[8:])) > int64(len(data)) {
		return nil, errors.New("the array's header is cut off")
	}
	defer func() {
		if recover() != nil {
			err = errors.New("the array's header is damaged")
		}
	}()
	// Version 3 differs from 2 only in the encoding of the names of fields.
	start, body := []byte(npyMagic+string(data[6:7])), bytes.NewReader(data[7:])
	if data[6] == 3 {
		start[6] = 2
	}
	r, err := npy.NewReader(io.MultiReader(bytes.NewReader(start), body))
	if err != nil {
		return nil, fmt.Errorf("the array's header is damaged or cut off (%w)", err)
	}
	header := r.Header.Descr
	kind := strings.TrimLeft(strings.Trim(header.Type, `'"`), "<>|=")
	if readers[kind] == nil {
		return nil, fmt.Errorf("an array of type %s is not read; save plain numbers, as numpy.save('OUT.npy', numpy.asarray(a, float)) does", header.Type)
	}
	size := float64(kind[1] - '0')
	for _, n := range header.Shape {
		size *= float64(max(0, n))
	}
	switch {
	case size == 0 || len(header.Shape) == 0 || len(header.Shape) > 3:
		return nil, fmt.Errorf("an array of shape %v is empty, or has more than three dimensions", header.Shape)
	case size > float64(body.Len()):
		return nil, fmt.Errorf("%d bytes do not make an array of shape %v; is it cut off?", body.Len(), header.Shape)
	case size < float64(body.Len()):
		return nil, fmt.Errorf("more follows the array of shape %v; save one array in each file", header.Shape)
	}
	a := &Array{Shape: header.Shape, fortran: header.Fortran}
	a.element, err = readers[kind](r)
	return a, err
}

// Archive is an .npz file.
type Archive struct {
	Names  []string // of its arrays
	reader *npz.Reader
}

// OpenArchive reads the list of an archive's arrays.
func OpenArchive(data []byte) (*Archive, error) {
	if _, err := partsOf(data, maxArchive); err != nil {
		return nil, err
	}
	r, err := npz.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	a := &Archive{reader: r}
	for _, key := range r.Keys() {
		a.Names = append(a.Names, strings.TrimSuffix(key, ".npy"))
	}
	return a, nil
}

// Array unpacks one of them.
func (a *Archive) Array(name string) (*Array, error) {
	f, err := a.reader.Open(name + ".npy")
	if err != nil {
		return nil, fmt.Errorf("%s: not a NumPy array", name)
	}
	defer f.Close()
	// A part that is no array is refused before it is unpacked.
	data := make([]byte, len(npyMagic))
	_, err = io.ReadFull(f, data)
	if err == nil && string(data) == npyMagic {
		data, err = io.ReadAll(io.MultiReader(bytes.NewReader(data), f))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: damaged (%w)", name, err)
	}
	array, err := ReadArray(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return array, nil
}
