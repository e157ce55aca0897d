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
	"treverse/scenarios/internal/settings"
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
	r := reader{ctx: ctx, path: path, options: &options, language: options.vocabulary(), study: &Study{folder: filepath.Dir(path)}, leaks: fewerLeaks{}}
	r.caches = map[string]*devices.Cache{}
	if problems := clashes(r.language); problems != nil {
		return nil, problems
	}
	root := settings.Parse(path, document, true, &r.problems)
	if root != nil && root.Shape != settings.Mapping {
		r.problems.Add(root.Origin, "", "a scenario is a mapping with at least `fleets`; `treverse show quickstart` prints one to start from")
	} else if root != nil {
		for _, assignment := range options.Set {
			root = settings.ApplySet(r.language, root, assignment, &r.problems)
		}
		r.read(root)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if r.problems != nil {
		return nil, r.problems.Sorted()
	}
	r.study.Warnings = r.leaks.finish(r.warnings.Sorted())
	return r.study, nil
}

type reader struct {
	ctx                context.Context
	path               string
	options            *Options
	study              *Study
	language           *settings.Language
	problems, warnings settings.Log
	leaks              fewerLeaks
	caches             map[string]*devices.Cache // by the programs in use, as one name may stand for several
	uncertain          []settings.Uncertain
}

func (r *reader) read(root *settings.Node) {
	extras := &settings.Node{Shape: settings.Mapping}
	for _, e := range root.Entries {
		if key, ok := text.Match(e.Key, r.language.Extras); ok {
			extras.Entries = append(extras.Entries, settings.Entry{Origin: e.Origin, Key: key, Value: e.Value})
			root = root.With(key, nil)
		} else if strings.HasPrefix(e.Key, "x-") {
			root = root.With(e.Key, nil) // a place to define anchors
		}
	}
	if root.Get("name").Absent() {
		name := strings.TrimSuffix(filepath.Base(r.path), filepath.Ext(r.path))
		root = root.With("name", &settings.Node{Origin: root.Origin, Text: fmt.Sprintf("%.25s", name)})
	}
	// The base need not be valid by itself, as the sweep may complete it.
	r.study.extras = extras
	r.study.base, _ = r.decode(root, new(settings.Log), new(settings.Log))

	axes, hash := settings.ReadAxes(r.language, extras, &r.problems), sha256.New()
	r.uncertain = settings.ReadUncertain(r.language, extras.Get("uncertain"), axes, &r.problems)
	if r.uncertain != nil {
		fmt.Fprintln(hash, extras.Get("uncertain"))
	}
	runs, failures := 0, 0
	settings.Combinations(axes, nil, func(chosen []settings.Option) bool {
		before := len(r.problems)
		s := r.point(root, axes, chosen)
		runs += s.Replications
		if runs > maxRuns {
			r.problems.Add(root.Origin, "replications", "points times replications exceed the limit of %d runs", maxRuns)
		}
		if r.problems == nil {
			fmt.Fprintf(hash, "%q %q %q\n", s.fingerprint(), s.Label, extras.Get("expect"))
		} else if len(r.problems) == before {
			failures++
		}
		r.study.Points = append(r.study.Points, s)
		// Once something is wrong, a few more points show whatever else is.
		return failures < 200 && runs <= maxRuns && len(r.problems) < settings.MostProblems && r.ctx.Err() == nil
	})
	r.study.Hash = hex.EncodeToString(hash.Sum(nil))[:12]
}

func (r *reader) decode(root *settings.Node, errors, warnings *settings.Log) (*Scenario, *settings.Decoder) {
	s := &Scenario{}
	return s, withPlugins(r.language, root.Get("plugins")).Read(reflect.ValueOf(s), root, errors, warnings)
}

func (r *reader) point(root *settings.Node, axes []settings.Axis, chosen []settings.Option) *Scenario {
	params, label := map[string]json.RawMessage{}, []Param{}
	for i, o := range chosen {
		for _, e := range o.Sets {
			if changed, err := r.language.Override(root, r.language.Root, e.Key, e.Value); err != nil {
				r.problems.Add(e.Origin, e.Key, "%v", err)
			} else {
				root = changed
			}
		}
		params[axes[i].Name], label = o.Shown.JSON(), append(label, Param{axes[i].Name, o.Shown.String()})
	}
	var warnings settings.Log
	s, d := r.decode(root, &r.problems, &warnings)
	s.Params, s.Label, s.Set = params, slices.Clip(label), settings.Overrides(axes, chosen)
	s.given = d.GivenKeys()
	options := r.startPlugins(s, d)
	if options == nil {
		return s
	}
	options.bind(s)
	site := &devices.Site{
		Context:    r.ctx,
		Folder:     r.study.folder,
		Duration:   s.Duration,
		Warmup:     s.Warmup,
		Moment:     s.Moment,
		References: s.Server.Corners,
		Makers:     options.Models,
		Cache:      r.cacheFor(s),
	}
	s.check(d, options, site, r.study.extras.Get("expect"))
	s.Expect = readExpectations(r.study.extras.Get("expect"), s, d)
	s.Uncertain = r.rangesFor(s, root, d)
	s.Warnings = warnings.Sorted()
	r.warnings.Merge(r.leaks.filter(warnings))
	return s
}

func (r *reader) cacheFor(s *Scenario) *devices.Cache {
	programs := s.pluginPrint()
	if r.caches[programs] == nil {
		r.caches[programs] = &devices.Cache{}
	}
	return r.caches[programs]
}
