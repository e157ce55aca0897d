package dataset

import (
	"fmt"
	"math"
	"slices"

	"treverse/devices/internal/table"
	"treverse/internal/text"
)

func (r *reader) readNPY(data []byte) error {
	a, err := table.ReadArray(data)
	if err != nil {
		return r.errorf("%w", err)
	}
	r.format = "NumPy array"
	if r.Type != Challenges {
		return r.readArray(a)
	}
	if stages := a.Size(1) - 1; len(a.Shape) == 2 && stages > 0 {
		return r.addCRPs(crpGrid{count: a.Size(0), stages: stages, repeats: 1,
			challenge: func(i, stage int) float64 { return a.At(i, stage, 0) }, response: func(i, _ int) float64 { return a.At(i, stages, 0) }})
	}
	return r.errorf("an array of CRPs has a row for each, with the challenge's bits and then the response, and not the shape %v", a.Shape)
}

// readArray reads cells and readouts.
func (r *reader) readArray(a *table.Array) error {
	g := &grid{rows: a.Size(0), columns: a.Size(1) * a.Size(2), at: func(row, column int) float64 { return a.At(row, column/a.Size(2), column%a.Size(2)) }}
	if a.Size(0) == 1 {
		g = &grid{rows: a.Size(1), columns: a.Size(2), at: func(row, column int) float64 { return a.At(0, row, column) }}
	} else if a.Size(1) > 1 && a.Size(2) > 1 {
		return r.errorf("an array of shape %v does not say which dimension is chips, readouts and cells; save a file for each chip, "+
			"as `for i, chip in enumerate(a): numpy.save(f'chip{i}.npy', chip)` does", a.Shape)
	}
	for row := range g.rows {
		for column := range g.columns {
			if v := g.at(row, column); math.IsNaN(v) || math.IsInf(v, 0) {
				return r.errorAt(g, row, "%s is missing: it is %v", g.nameOf(column), v)
			}
		}
	}
	return r.readGrid(g)
}

// arrayNamed returns the array that stands for a column, or "".
func (r *reader) arrayNamed(archive *table.Archive, column string, others ...string) string {
	if given := r.Columns[column]; given != "" {
		name, _ := text.Match(given, archive.Names)
		return name
	}
	for _, wanted := range slices.Concat(others, []string{column}, otherNames[column]) {
		if name, ok := text.Match(wanted, archive.Names); ok {
			return name
		}
	}
	return ""
}

// refuseIndices returns an error for CRPs whose challenges are the indices of cells or of pairs, as `export` writes
// them, unless the responses are to be read as a dump of SRAM and are one.
func (r *reader) refuseIndices(archive *table.Archive, challenges, responses string) error {
	if challenges == "" || responses == "" {
		return nil
	}
	a, err := archive.Array(challenges)
	if err != nil || len(a.Shape) != 2 || a.Size(1) > 2 {
		return nil
	}
	inOrder, areBits := a.Size(1) == 1, true
	for i := range a.Size(0) {
		inOrder = inOrder && a.At(i, 0, 0) == float64(i)
		areBits = areBits && a.At(i, a.Size(1)-1, 0) <= 1
	}
	switch value, named := text.Match(r.Columns["value"], archive.Names); {
	case named && value != responses, inOrder && named && r.Type == SRAM:
		return nil
	case inOrder:
		return r.errorf("the file holds the bits of cells in order; to read those as SRAM, set `type: sram` and `columns: {value: %s}`", responses)
	case a.Size(1) == 2 && !areBits:
		return r.errorf("the file says only which oscillator of each pair is faster; the type ro needs the frequency of each")
	}
	return nil
}

func (r *reader) readNPZ(data []byte) error {
	archive, err := table.OpenArchive(data)
	if err != nil {
		return r.errorf("%w", err)
	}
	r.format = "NumPy archive"
	names, example := []string{r.arrayNamed(archive, "challenge"), r.arrayNamed(archive, "response", "information")}, "{challenge: X, response: y}"
	if err := r.refuseIndices(archive, names[0], names[1]); err != nil {
		return err
	}
	switch {
	case r.Type == Challenges:
	case names[0] != "" && r.Columns["value"] == "":
		return r.errorf("the file holds CRPs, which are for the types arbiter and ksum; check `type`")
	case len(archive.Names) == 1 && r.Columns["value"] == "":
		names = archive.Names
	default:
		names, example = []string{r.arrayNamed(archive, "value")}, "{value: NAME}"
	}
	if slices.Contains(names, "") {
		return r.errorf("the archive has the arrays %q; say which to read, as in `columns: %s`", archive.Names, example)
	}
	arrays := make([]*table.Array, len(names))
	for i, name := range names {
		if arrays[i], err = archive.Array(name); err != nil {
			return r.errorf("%w", err)
		}
	}
	if unused := slices.DeleteFunc(slices.Clone(archive.Names), func(name string) bool { return slices.Contains(names, name) }); len(unused) > 0 {
		r.remarks.Warn(r.path, 0, fmt.Sprintf("the arrays %q are not used", unused))
	}
	if r.Type != Challenges {
		return r.readArray(arrays[0])
	}
	// pypuf's shapes are N × n, and N × response bits × repeats.
	challenges, responses := arrays[0], arrays[1]
	switch {
	case challenges.Size(2) != 1 || challenges.Size(1) == 1:
		return r.errorf("%s must have a row of bits for each challenge, and not the shape %v", names[0], challenges.Shape)
	case responses.Size(0) != challenges.Size(0):
		return r.errorf("%d challenges, but %d responses", challenges.Size(0), responses.Size(0))
	case responses.Size(1) != 1:
		return r.errorf("%d response bits for each challenge; save each bit as a device of its own, or if they are repeats of one bit, save them as r[:, None, :]", responses.Size(1))
	}
	return r.addCRPs(crpGrid{count: challenges.Size(0), stages: challenges.Size(1), repeats: responses.Size(2),
		challenge: func(i, stage int) float64 { return challenges.At(i, stage, 0) }, response: func(i, repeat int) float64 { return responses.At(i, 0, repeat) }})
}
