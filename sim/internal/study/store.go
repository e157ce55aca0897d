package study

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"treverse/reports"
)

// storeFormat is the version of stored runs and shards.
const storeFormat = 1

// seal wraps what is stored, so that damage shows.
type seal struct {
	Format int             `json:"format"`
	SHA256 string          `json:"sha256"`
	Body   json.RawMessage `json:"body"`
}

type sealed interface {
	*checkpoint | *shardFile | *entry
}

func writeSealed[T sealed](path string, content T) error {
	body, err := json.Marshal(content)
	if err != nil {
		return err
	}
	return WriteFile(path, func(w io.Writer) error {
		return json.NewEncoder(w).Encode(seal{storeFormat, fmt.Sprintf("%x", sha256.Sum256(body)), body})
	})
}

func readSealed[T sealed](path string, content T) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var s seal
	switch err := json.Unmarshal(data, &s); {
	case err != nil:
		return fmt.Errorf("%s is damaged: %w", path, err)
	case s.Format > storeFormat:
		return fmt.Errorf("%s has format %d, and this version reads up to %d; upgrade", path, s.Format, storeFormat)
	case s.Format < 1 || s.SHA256 != fmt.Sprintf("%x", sha256.Sum256(s.Body)):
		return fmt.Errorf("%s is damaged: its checksum does not match", path)
	}
	if err := json.Unmarshal(s.Body, content); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

type storedRun struct {
	runID
	Tally *reports.Tally `json:"tally"`
}

// checkpoint is a finished run, kept so that an interrupted study can resume.
type checkpoint struct {
	Hash  string    `json:"hash"`
	Build string    `json:"build"`
	Run   storedRun `json:"run"`
}

func (r *storedRun) path(folder string) string {
	return filepath.Join(folder, "runs", r.String()+".json")
}

func (r *storedRun) save(folder, hash string) error {
	return writeSealed(r.path(folder), &checkpoint{hash, maker(), *r})
}

// maker identifies all that a run's result depends on, besides its scenario.
func maker() string { return build() + " on " + processor() }

// build identifies the running program. The version would not do: after a change
// to the code, old runs must not pass for new ones.
var build = sync.OnceValue(func() string {
	path, err := os.Executable()
	if err != nil {
		return reports.Version
	}
	f, err := os.Open(path)
	if err != nil {
		return reports.Version
	}
	defer f.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, f); err != nil {
		return reports.Version
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:8])
})
