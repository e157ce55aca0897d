package table

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strings"
)

// Kind is a type of file that can be read, under the name that `format` has for it.
type Kind string

// The kinds. Unknown is for text and raw bytes.
const (
	Unknown Kind = ""
	NPY     Kind = "npy"
	NPZ     Kind = "npz"
	XLSX    Kind = "xlsx"
)

// foreign lists the files that are known and not read, each with a way to convert it.
var foreign = []struct {
	at                  int
	magic, what, remedy string
}{
	{0, "MATLAB 5.0 MAT", "a MATLAB file", `python -c "import scipy.io, numpy; numpy.save('OUT.npy', scipy.io.loadmat('FILE')['NAME'])"`},
	{0, "MATLAB 7.3 MAT", "a MATLAB file in HDF5", fromHDF5},
	{0, "\x89HDF\r\n\x1a\n", "an HDF5 file", fromHDF5},
	{0, "Octave-1-", "an Octave file", `octave --eval "load FILE; csvwrite('OUT.csv', NAME)"`},
	{0, "PAR1", "a Parquet file", `python -c "import pandas; pandas.read_parquet('FILE').to_csv('OUT.csv')"`},
	{0, "ARROW1", "a Feather file", `python -c "import pandas; pandas.read_feather('FILE').to_csv('OUT.csv')"`},
	{0, "SQLite format 3\x00", "an SQLite database", `sqlite3 -header -csv FILE "select * from NAME" > OUT.csv`},
	{0, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "an old or encrypted Excel workbook", fromOffice},
	{0, "TDSm", "a LabVIEW TDMS file", `python -c "import nptdms; nptdms.TdmsFile.read('FILE').as_dataframe().to_csv('OUT.csv')"`},
	{0, "\x7fELF", "an ELF file", "objcopy -O binary FILE OUT.bin"},
	{0, "UF2\nWQ]\x9e", "a UF2 file", "uf2conv.py FILE --convert --output OUT.bin"},
	{0, "\x1f\x8b\x08", "compressed with gzip", "gzip -dc FILE > OUT"},
	{4, "1AY&SY", "compressed with bzip2", "bzip2 -dc FILE > OUT"},
	{0, "\xfd7zXZ\x00", "compressed with xz", "xz -dc FILE > OUT"},
	{0, "\x28\xb5\x2f\xfd", "compressed with Zstandard", "zstd -dc FILE > OUT"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "7z x FILE"},
	{0, "Rar!\x1a\x07", "a RAR archive", "unrar x FILE"},
	{257, "ustar", "a tar archive", "tar -xf FILE"},
	{0, "\x89PNG\r\n", "a PNG picture", fromPicture},
	{0, "GIF89a", "a GIF picture", fromPicture},
	{6, "JFIF\x00", "a JPEG picture", ""},
	{0, "%PDF-", "a PDF document", ""},
	{0, "version https://git-lfs", "a pointer to a file in Git LFS", "git lfs pull"},
}

const (
	fromHDF5    = `python -c "import h5py, numpy; numpy.save('OUT.npy', h5py.File('FILE')['NAME'])"`
	fromPickle  = `python -c "import pandas, numpy; numpy.save('OUT.npy', numpy.asarray(pandas.read_pickle('FILE')))"`
	fromPicture = `python -c "import PIL.Image, numpy; numpy.save('OUT.npy', numpy.asarray(PIL.Image.open('FILE').convert('1')).ravel())"`
	fromOffice  = "libreoffice --headless --convert-to xlsx FILE"
)

// Foreign returns the error for a file that is known and not read.
func Foreign(what, remedy string) error {
	if remedy == "" {
		return fmt.Errorf("this is %s, and holds no measurements that can be read; check `files`", what)
	}
	return fmt.Errorf("this is %s, which is not read; convert it with: %s", what, remedy)
}

// Identify returns a file's kind, or an error for one that is known and not read.
func Identify(data []byte) (Kind, error) {
	for _, f := range foreign {
		if len(data) > f.at && bytes.HasPrefix(data[f.at:], []byte(f.magic)) {
			return Unknown, Foreign(f.what, f.remedy)
		}
	}
	switch {
	case bytes.HasPrefix(data, []byte(npyMagic)):
		return NPY, nil
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("PK\x05\x06")):
		return identifyArchive(data)
	case isOldMATLAB(data):
		return Unknown, Foreign(foreign[0].what, foreign[0].remedy)
	case netpbm.Match(data[:min(len(data), 200)]):
		return Unknown, Foreign("a Netpbm picture", fromPicture)
	case isPickle(data):
		return Unknown, Foreign("a Python pickle", fromPickle)
	}
	return Unknown, nil
}

var netpbm = regexp.MustCompile(`^P[1245]\s+(#.*\s+)*\d+\s+\d+\s`)

// isOldMATLAB knows version 4, which has no magic number, by a header that fits the file's size.
func isOldMATLAB(data []byte) bool {
	var h struct{ Type, Rows, Columns, Imaginary, Name uint32 }
	n, err := binary.Decode(data, binary.LittleEndian, &h)
	size := uint64(h.Rows) * uint64(h.Columns)
	return err == nil && h.Type <= 52 && h.Type%10 <= 2 && h.Imaginary <= 1 && h.Name >= 2 && h.Name <= 64 &&
		size > 0 && size+uint64(n)+uint64(h.Name) <= uint64(len(data)) && data[n+int(h.Name)-1] == 0 && data[n] >= 'A'
}

// isPickle asks for more than the two bytes that start one, as memory may start so too.
func isPickle(data []byte) bool {
	if len(data) < 12 {
		return false
	}
	modern := data[0] == 0x80 && data[1] >= 2 && data[1] <= 5 && strings.IndexByte("\x95]}(cCBX", data[2]) >= 0
	old := bytes.HasPrefix(data, []byte("(lp0\n")) || bytes.HasPrefix(data, []byte("(dp0\n")) || bytes.HasPrefix(data, []byte("cnumpy.")) || bytes.HasPrefix(data, []byte("ccopy_reg\n"))
	return modern && data[len(data)-1] == '.' || old
}

func identifyArchive(data []byte) (Kind, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return Unknown, errNotWhole
	}
	for _, f := range archive.File {
		switch name := strings.ToLower(f.Name); {
		case strings.HasSuffix(name, ".npy"):
			return NPZ, nil
		case name == "xl/workbook.xml":
			return XLSX, nil
		case name == "xl/workbook.bin", name == "content.xml":
			return Unknown, Foreign("a workbook in another format than .xlsx", fromOffice)
		case strings.HasSuffix(name, "/data.pkl"):
			return Unknown, Foreign("a PyTorch file", `python -c "import torch, numpy; numpy.save('OUT.npy', torch.load('FILE').numpy())"`)
		}
	}
	return Unknown, Foreign("a zip archive", "unzip FILE")
}
