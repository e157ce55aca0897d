package study

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Shard is one of Count shares of a study, from 1. The zero Shard is all of it.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// mostShards is the limit on runs too, so no more could all have work.
const mostShards = 100_000

// Set reads I/N. It implements flag.Value.
func (s *Shard) Set(text string) error {
	index, count, _ := strings.Cut(text, "/")
	s.Index, _ = strconv.Atoi(index)
	s.Count, _ = strconv.Atoi(count)
	if s.Index < 1 || s.Index > s.Count || s.Count > mostShards {
		return fmt.Errorf("write it as I/N, with I from 1 to N and N at most %d", mostShards)
	}
	return nil
}

func (s *Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// File returns the name of the shard's results.
func (s Shard) File() string { return fmt.Sprintf("shard-%d-of-%d.json", s.Index, s.Count) }

// shardFile holds all that merging needs of one shard, so it can be copied alone.
type shardFile struct {
	Study manifest    `json:"study"`
	Shard Shard       `json:"shard"`
	Runs  []storedRun `json:"runs"`
	// Processor may be empty in a stored shard.
	Processor string `json:"processor,omitempty"`
}

func writeShard(folder string, s *shardFile) error {
	return writeSealed(filepath.Join(folder, s.Shard.File()), s)
}

// ErrShards is wrapped by the errors of Merge that are about its input.
var ErrShards = errors.New("cannot merge")

// Merge joins the shards in a study's folder, or in the one study under a
// folder, and writes the reports that one whole run would have.
func Merge(dir string) (Result, error) {
	folder, paths, err := findShards(dir)
	if err != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrShards, err)
	}
	m, runs, made, err := gather(folder, paths)
	if err != nil {
		return Result{}, fmt.Errorf("%w %s:\n%w", ErrShards, folder, err)
	}
	whole, notes := logsOf(folder, asWritten(runs))
	result, err := publish(folder, m, runs, whole, made.warnings())
	result.Notes = notes
	return result, err
}

func shardsIn(folder string) (paths []string) {
	entries, _ := os.ReadDir(folder) // an unreadable folder holds none
	for _, e := range entries {
		if name := e.Name(); strings.Contains(name, "shard") && strings.HasSuffix(name, ".json") && name[0] != '.' {
			paths = append(paths, filepath.Join(folder, name))
		}
	}
	return paths
}

func findShards(dir string) (folder string, paths []string, _ error) {
	entries, err := os.ReadDir(dir)
	paths = shardsIn(dir)
	if err != nil || paths != nil {
		return dir, paths, err
	}
	var folders []string
	for _, e := range entries {
		if inner := filepath.Join(dir, e.Name()); shardsIn(inner) != nil {
			folders = append(folders, inner)
		}
	}
	switch len(folders) {
	case 0:
		return "", nil, fmt.Errorf("%s holds no shard-I-of-N.json; run with -shard first", dir)
	case 1:
		return folders[0], shardsIn(folders[0]), nil
	}
	return "", nil, fmt.Errorf("%s holds shards of several studies; name one of %s", dir, strings.Join(folders, ", "))
}

// kin is what the shards of one study have in common.
type kin struct {
	hash, version string
	count         int
}

func (s *shardFile) kin() kin { return kin{s.Study.Hash, s.Study.Version, s.Shard.Count} }

func gather(folder string, paths []string) (*manifest, []storedRun, processors, error) {
	var problems []error
	files, votes := map[string]*shardFile{}, map[kin]int{}
	var chosen *shardFile
	for _, path := range paths {
		s := &shardFile{}
		if err := readSealed(path, s); err != nil {
			problems = append(problems, fmt.Errorf("%w; run that shard again", err))
			continue
		}
		// The study is the one that the folder is named for, else the commonest.
		files[path], votes[s.kin()] = s, votes[s.kin()]+1
		if strings.HasSuffix(filepath.Clean(folder), s.Study.Hash) {
			votes[s.kin()] += len(paths)
		}
		if chosen == nil || votes[s.kin()] > votes[chosen.kin()] {
			chosen = s
		}
	}
	if chosen == nil {
		return nil, nil, nil, errors.Join(problems...)
	}
	var runs []storedRun
	holders, made := map[int]string{}, processors{}
	for _, path := range paths {
		switch s := files[path]; {
		case s == nil:
		case s.Study.Hash != chosen.Study.Hash:
			problems = append(problems, fmt.Errorf("%s is foreign: it is of study %s-%s; move it away", path, Slug(s.Study.Name), s.Study.Hash))
		case s.kin() != chosen.kin():
			problems = append(problems, fmt.Errorf("%s is foreign: it is one of %d from version %s, the rest of %d from %s; move it away",
				path, s.Shard.Count, s.Study.Version, chosen.Shard.Count, chosen.Study.Version))
		case holders[s.Shard.Index] != "":
			problems = append(problems, fmt.Errorf("%s is a duplicate of %s: both are shard %v; remove one", path, holders[s.Shard.Index], &s.Shard))
		case !slices.EqualFunc(s.Runs, chosen.Study.share(s.Shard), func(r storedRun, id runID) bool { return r.runID == id && r.Tally != nil }):
			problems = append(problems, fmt.Errorf("%s is damaged: it does not hold the runs of shard %v; run that shard again", path, &s.Shard))
		default:
			holders[s.Shard.Index], runs = path, append(runs, s.Runs...)
			made[s.Processor] = append(made[s.Processor], s.Shard.Index)
		}
	}
	for s := (Shard{1, chosen.Shard.Count}); s.Index <= s.Count; s.Index++ {
		if path := filepath.Join(folder, s.File()); holders[s.Index] == "" && (files[path] != nil || !slices.Contains(paths, path)) {
			problems = append(problems, fmt.Errorf("%s is missing; run the scenario with -shard %v", s.File(), &s))
		}
	}
	slices.SortFunc(runs, func(a, b storedRun) int { return cmp.Or(a.Point-b.Point, a.Case-b.Case, a.Replication-b.Replication) })
	return &chosen.Study, runs, made, errors.Join(problems...)
}
