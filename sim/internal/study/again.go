package study

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"treverse/internal/warning"
)

// Under -again, stored results are removed before any new one is made, so an interrupt leaves only new ones.
// A shard removes only its own, as the others may be running. Two kinds of empty file in the study's folder
// cover what that leaves open.

// mark is the kind of such a file. Its name also holds a shard, which is the zero one for a whole study.
type mark string

const (
	// discarding stands while results are being removed. A run that finds it finishes the job.
	discarding mark = "discarding"
	// redone stands for a shard that was run with -again, until all the others have been too.
	redone mark = "again"
)

func (m mark) path(folder string, s Shard) string {
	return filepath.Join(folder, fmt.Sprintf("%s-%d-of-%d", m, s.Index, s.Count))
}

// in returns the shards that have the mark in a folder.
func (m mark) in(folder string) (shards []Shard) {
	entries, _ := os.ReadDir(folder) // an unreadable folder holds none
	for _, e := range entries {
		var s Shard
		_, err := fmt.Sscanf(e.Name(), string(m)+"-%d-of-%d", &s.Index, &s.Count)
		if err == nil && e.Name() == filepath.Base(m.path(folder, s)) {
			shards = append(shards, s)
		}
	}
	return shards
}

// startsAfresh reports whether the stored results are to be ignored.
func (o *Options) startsAfresh(folder string) bool {
	mayOverlap := func(s Shard) bool { return s == o.Shard || s.Count != o.Shard.Count }
	return o.Again || slices.ContainsFunc(discarding.in(folder), mayOverlap)
}

// discard removes what is stored of a shard's runs, or of the whole study's, with any logs that were made of them.
func discard(folder string, shard Shard, ids []runID) error {
	if err := WriteBytes(discarding.path(folder, shard), nil); err != nil {
		return err
	}
	paths := []string{filepath.Join(folder, shard.File())}
	if shard.Count == 0 {
		paths = shardsIn(folder)
	}
	for _, l := range logs {
		paths = append(paths, filepath.Join(folder, l.name))
	}
	for _, id := range ids {
		paths = append(paths, (&storedRun{runID: id}).path(folder))
		for _, l := range logs {
			paths = append(paths, l.part(folder, id))
		}
	}
	if err := removeFiles(paths); err != nil {
		return err
	}
	if shard.Count > 0 {
		return os.Rename(discarding.path(folder, shard), redone.path(folder, shard))
	}
	return errors.Join(redone.clear(folder), discarding.clear(folder))
}

func (m mark) clear(folder string) error {
	var paths []string
	for _, s := range m.in(folder) {
		paths = append(paths, m.path(folder, s))
	}
	return removeFiles(paths)
}

func removeFiles(paths []string) error {
	for _, path := range paths {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("cannot discard a stored result: %w", err)
		}
	}
	return nil
}

// settleRedone is called before a folder's runs are pooled. It returns a warning if only some of its shards were
// run with -again. Once all have been, it clears their marks.
func settleRedone(folder string) ([]warning.Warning, error) {
	marked, done := redone.in(folder), map[int]int{}
	for _, s := range marked {
		done[s.Count]++
		if done[s.Count] == s.Count {
			return nil, redone.clear(folder)
		}
	}
	if len(marked) == 0 {
		return nil, nil
	}
	other := Shard{1, marked[0].Count}
	for slices.Contains(marked, other) {
		other.Index++
	}
	message := fmt.Sprintf("shard %v was run with -again in this folder, but %v was not, so old and new results may be pooled; "+
		"give -again to every shard, or to the whole study", &marked[0], &other)
	return []warning.Warning{{Key: "shards", Message: message}}, nil
}
