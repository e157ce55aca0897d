package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"treverse/engine"
	"treverse/scenarios"
)

// Limits that keep a load test small, whatever its scenario says.
const (
	longestRun     = engine.Hour
	longestTimeout = engine.Minute
	mostCalls      = 1_000_000
	mostInFlight   = 4000
	mostTokens     = 10_000
)

// played lists the keys that may have any value, with all that stands below them. The keys of the last line tell
// the simulator what the real machine takes, so they are measured here and not played.
var played = strings.Fields(`name description seed duration warmup periods expect protocol
	fleets.name fleets.count fleets.puf fleets.environment fleets.aging fleets.age fleets.faults fleets.traffic
	server.references server.workers server.queue_limit server.rate_limit channel.timeout
	server.search.strategy server.search.budget server.search.unreliable_bits server.search.expected_drift
	server.search.mode server.search.check_share server.hash_rate server.setup server.setup_scale server.overhead channel.latency`)

// required gives every other key the only value that is played. A key that the simulator gains is thus refused.
const required = `{fleets: [{mcu: none}], channel: {retries: 0}}`

// checkPlayable returns every reason why a study cannot be played as the simulator would run it.
func checkPlayable(ctx context.Context, study *scenarios.Study) error {
	plain, err := scenarios.Parse(ctx, "required.yaml", []byte(required), scenarios.Options{})
	if err != nil {
		return err
	}
	want, errWant := settingsIn(plain)
	got, errGot := settingsIn(study)
	problems := []error{errWant, errGot}
	refuse := func(is bool, format string, value string) {
		if is {
			problems = append(problems, fmt.Errorf(format, value))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(got)) {
		if slices.ContainsFunc(played, func(p string) bool { return key == p || strings.HasPrefix(key, p+".") }) {
			continue
		}
		if want[key] == nil {
			refuse(true, "%s: the generator does not play this; remove it", key)
		} else if slices.ContainsFunc(got[key], func(value string) bool { return value != want[key][0] }) {
			refuse(true, key+": the generator plays only %s; set that", want[key][0])
		}
	}
	s, tokens, calls := study.Points[0], 0, 0.0
	for _, f := range s.Built {
		refuse(f.Config.PUF.Kind != "sram", "fleets.puf.kind: the generator enrols only sram, and not %s", f.Config.PUF.Kind)
		refuse(f.Traits.Layout.Cells%8 != 0, "fleets.puf.cells: a dump is whole bytes, and %s bits are not",
			fmt.Sprint(f.Traits.Layout.Cells))
		tokens, calls = tokens+f.Count, calls+f.Expected()
	}
	refuse(len(study.Points) > 1, "the generator plays one point, and this study has %s", fmt.Sprint(len(study.Points)))
	latency, timeout := s.Channel.Latency, s.Channel.Timeout
	refuse(latency == nil || *latency > engine.Millisecond, "channel.latency: state the loopback's own, of at most %s", "1ms")
	refuse(timeout == nil || *timeout > longestTimeout, "channel.timeout: state one of at most %s", longestTimeout.String())
	refuse(s.Duration > longestRun, "duration: it passes in real time, and may be at most %s", longestRun.String())
	refuse(tokens > mostTokens, "fleets.count: there may be at most %s tokens in all", fmt.Sprint(mostTokens))
	refuse(calls > mostCalls, "fleets.traffic: there may be at most %s authentications in all", fmt.Sprint(mostCalls))
	settings := settingsOf(s)
	return errors.Join(append(problems, settings.Check())...)
}

// settingsIn returns the values of each dotted key of a resolved study. The items of a list share their keys.
func settingsIn(study *scenarios.Study) (map[string][]string, error) {
	all := map[string][]string{}
	var walk func(key string, n *yaml.Node)
	walk = func(key string, n *yaml.Node) {
		if n.Kind == yaml.ScalarNode {
			all[key] = append(all[key], n.Value)
		}
		for i, child := range n.Content {
			if n.Kind != yaml.MappingNode {
				walk(key, child)
			} else if i%2 == 1 {
				walk(strings.TrimPrefix(key+"."+n.Content[i-1].Value, "."), child)
			}
		}
	}
	var tree yaml.Node
	err := yaml.Unmarshal([]byte(study.Resolved("")), &tree)
	walk("", &tree)
	return all, err
}
