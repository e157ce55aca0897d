package scenarios

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"treverse/devices"
	"treverse/internal/text"
)

// Load reads a scenario file or, where there is none of that name, a built-in
// scenario. An error about the scenario is of type Problems.
func Load(ctx context.Context, path string, options Options) (*Study, error) {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		document, unknown := Builtin(path)
		if unknown == nil {
			return Parse(ctx, strings.TrimSuffix(path, ".yaml")+".yaml", document, options)
		}
		if os.IsNotExist(err) {
			return nil, Problems{{Source: path, Message: "no such file, and " + unknown.Error()}}
		}
	}
	data, err := text.ReadBytes(path, maxFile)
	if err != nil {
		return nil, Problems{{Message: err.Error()}}
	}
	return Parse(ctx, path, data, options)
}

// Parse is Load for a file's contents. The path names it in errors, and its
// folder is where relative paths start.
func Parse(ctx context.Context, path string, data []byte, options Options) (*Study, error) {
	document, err := text.Decode(path, data)
	if err != nil {
		return nil, Problems{{Message: err.Error()}}
	}
	r := reader{ctx: ctx, path: path, options: &options, study: &Study{folder: filepath.Dir(path)}}
	root := parseTree(path, document, true, &r.problems)
	if root != nil && root.shape != mapping {
		r.problems.add(root.origin, "", "a scenario is a mapping with at least `fleets`; `treverse show quickstart` prints one to start from")
	} else if root != nil {
		for _, assignment := range options.Set {
			root = applySet(root, assignment, &r.problems)
		}
		r.read(root)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if r.problems != nil {
		return nil, r.problems.sorted()
	}
	r.study.Warnings = r.study.Warnings.sorted()
	return r.study, nil
}

type reader struct {
	ctx      context.Context
	path     string
	options  *Options
	study    *Study
	problems Problems
	cache    devices.Cache
}

func (r *reader) read(root *node) {
	extras := &node{shape: mapping}
	for _, e := range root.entries {
		if key, ok := text.Match(e.key, extraKeys); ok {
			extras.entries = append(extras.entries, entry{e.origin, key, e.value})
			root = root.with(key, nil)
		} else if strings.HasPrefix(e.key, "x-") {
			root = root.with(e.key, nil) // a place to define anchors
		}
	}
	if root.get("name").absent() {
		name := strings.TrimSuffix(filepath.Base(r.path), filepath.Ext(r.path))
		root = root.with("name", &node{origin: root.origin, text: fmt.Sprintf("%.25s", name)})
	}
	// The base need not be valid by itself, as the sweep may complete it.
	r.study.extras = extras
	r.study.base, _ = r.decode(root, new(Problems), new(Problems))

	axes, hash := readAxes(extras, &r.problems), sha256.New()
	runs, failures := 0, 0
	combinations(axes, nil, func(chosen []option) bool {
		before := len(r.problems)
		s := r.point(root, axes, chosen)
		if runs += s.Replications; runs > maxRuns {
			r.problems.add(root.origin, "replications", "points times replications exceed the limit of %d runs", maxRuns)
		}
		if r.problems == nil {
			fmt.Fprintf(hash, "%q %q %q\n", s.fingerprint(), s.Label, extras.get("expect"))
		} else if len(r.problems) == before {
			failures++
		}
		r.study.Points = append(r.study.Points, s)
		// Once something is wrong, a few more points show whatever else is.
		return failures < 200 && runs <= maxRuns && len(r.problems) < mostProblems && r.ctx.Err() == nil
	})
	r.study.Hash = hex.EncodeToString(hash.Sum(nil))[:12]
}

func (r *reader) decode(root *node, errors, warnings *Problems) (*Scenario, *decoder) {
	s, d := &Scenario{}, &decoder{options: r.options, errors: errors, warnings: warnings, origins: map[string]origin{}}
	d.decode(reflect.ValueOf(s).Elem(), field{}, root, "")
	return s, d
}

func (r *reader) point(root *node, axes []axis, chosen []option) *Scenario {
	params, label := map[string]json.RawMessage{}, []Param{}
	for i, o := range chosen {
		for _, e := range o.sets {
			if changed, err := override(root, scenarioType, e.key, e.value); err != nil {
				r.problems.add(e.origin, e.key, "%v", err)
			} else {
				root = changed
			}
		}
		params[axes[i].name], label = o.shown.json(), append(label, Param{axes[i].name, o.shown.String()})
	}
	s, d := r.decode(root, &r.problems, &r.study.Warnings)
	s.Params, s.Label = params, slices.Clip(label)
	s.check(d, &devices.Site{Context: r.ctx, Folder: r.study.folder, Duration: s.Duration, References: s.Server.Corners, Makers: r.options.Models, Cache: &r.cache})
	s.Expect = readExpectations(r.study.extras.get("expect"), s, d)
	return s
}
