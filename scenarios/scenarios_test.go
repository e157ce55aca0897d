package scenarios

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"treverse/scenarios/internal/settings"
)

func parse(document string, set ...string) (*Study, error) {
	return Parse(context.Background(), "x.yaml", []byte(document), Options{Set: set})
}

func mustParse(t *testing.T, document string, set ...string) *Study {
	t.Helper()
	s, err := parse(document, set...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

const least = "fleets: [{}]\n"

func TestTheProtocolsDefaultsAreThePapers(t *testing.T) {
	s := mustParse(t, least)
	p := s.Points[0]
	if got := fmt.Sprintln(p.Name, p.Protocol.Kind, p.Protocol.ResponseBits, p.Protocol.Rounds, p.Server.Effort(&p.Protocol).Budget, p.Built[0].References); got != "x B 110 10 65536 [1.2 V, 25 C]\n" ||
		len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0].Message, "rounds leak this PUF") {
		t.Errorf("%s%v", got, s.Warnings)
	}
}

func TestEveryWayOfWritingGivesTheSameScenario(t *testing.T) {
	const clean = "protocol: {kind: mutual}\nfleets:\n  - {count: 1000, environment: {voltage: {uniform: {min: 1.1 V, max: 1.2 V}}, temperature: 30 C}}\nchannel: {loss: 5%}\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	want := mustParse(t, clean).Hash
	for _, document := range []string{
		wide, "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"), "---\n" + clean + "server:\n...\n", clean + "---\n", "%YAML 1.2\n---\n" + clean, clean + "seed: null\n",
		"Protocol: {Kind: MUTUAL, Response-Bits: 110}\nfleets: [{count: 1e3, environment: {voltage: {uniform: [1100 mV, 1.2v]}, temperature: 303.15 K}}]\nchannel: {loss: 0.05}",
		"x-a: &a {count: 5, environment: {voltage: {uniform: [1.1 V, 1.2 V]}, temperature: 30 °C}}\nfleets: [{<<: *a, count: 1_000, mcu: msp430}]\nchannel: {loss: 5 %}\nprotocol: {<<: [{kind: mutual}, {kind: A}]}",
	} {
		if got := mustParse(t, document).Hash; got != want {
			t.Errorf("%q is another scenario", document)
		}
	}
	if mustParse(t, clean, "seed=2").Hash == want {
		t.Error("the seed is not in the hash")
	}
}

func TestErrorsGiveLineKeyAndRemedy(t *testing.T) {
	for document, want := range map[string]string{
		least + "protocol:\n  respons_bits: 64": "x.yaml:3: protocol.respons_bits: unknown key; did you mean response_bits?",
		least + "rounds: 3":                     "x.yaml:2: rounds: unknown key; did you mean protocol.rounds?",
		least + "channel:\n  latency: 20":       `x.yaml:3: channel.latency: "20" has no unit; write it like 20ms`,
		least + "protocol: {response_bits: 64}\nserver:\n search:\n  unreliable_bits: 65": "x.yaml:5: server.search.unreliable_bits: m = 65 is more than the k = 64 bits of a response; lower it",
		"fleets:\n- puf:\n    kind: measured\n    type: ro\n    files: no.csv":            "x.yaml:5: fleets.0.puf.files: no.csv: no such file; paths are relative",
		"fleets:\n- environment: {voltage: {trace: no.csv}}":                              "x.yaml:2: fleets.0.environment.voltage.trace: no.csv: no such file",
		"fleets:\n- age: 1y":                                                      "x.yaml:2: fleets.0.age: an age does nothing without aging",
		"fleets: [{puf: arbitter}]":                                               "did you mean arbiter?",
		"fleets: [{puf: {kind: sram, preset: artix7}}]":                           "artix7 has no figures for a PUF of kind sram",
		"fleets: [{puf: {corners: [{voltage: 1 V, ber: 0.1%}]}}]":                 "fleets.0.puf.corners.0.ber: 0.1% is below the 0.98%",
		"fleets: [{puf: {cells: 100, pairing: adjacent}}]":                        "50 distinct bits, and a response takes 110",
		"fleets: [{name: a}, {name: A}]":                                          "another fleet is named",
		"fleets: [{count: 2.5}]":                                                  "must be a whole number",
		"fleets: [{count: 1e12}]":                                                 "the limit is 1e7",
		"fleets: [{traffic: {every: 0s}}]":                                        "the least is 1us",
		"fleets: [{environment: {voltage: [1 V, 1.2 V]}}]":                        "must be a mapping",
		"fleets: [{environment: {voltage: {normal: {mean: 1 V}}}}]":               "normal.sd: is missing",
		"fleets: [{environment: {temperature: {normal: {mean: 9 C, sd: -1 C}}}}]": "too small",
		"name: x":                              "x.yaml:1: fleets: is missing",
		"":                                     "a scenario is a mapping",
		least + "seed:":                        "x.yaml:2: seed: has no value",
		least + "seed: 1\nSeed: 2":             "x.yaml:3: Seed: already set on line 2",
		least + "---\n" + least:                "a second YAML document",
		least + "server:\n\tworkers: 1":        "x.yaml:3: found character that cannot start any token; YAML is indented with spaces",
		least + "duration: -1h":                "too small",
		least + "warmup: 2d":                   "leaves nothing",
		least + "channel: {loss: .nan}":        "is not a share",
		least + "channel: {loss: 5}":           "did you mean 5%?",
		least + "server: {hash_rate: 0 H/s}":   "the least is 1 H/s",
		least + "server: {hash_rate: rtx4090}": "did you mean rtx",
		least + "server: {search: {budget: 2^10, unreliable_bits: 4}}":                     "keep one",
		least + "server: {search: {unreliable_bits: 100}}":                                 "above the limit of 2^48",
		least + "server: {references: [{}, {voltage: 1200 mV}]}":                           "server.references.1: 1.2 V, 25 C is listed twice",
		least + "protocol: {response_bits: 256, nonce_bits: 256, domain_separation: true}": "65 bytes",
		least + "adversaries: [{attack: replay, target: flet1}]":                           "did you mean fleet1?",
		least + "sweep:\n  protocol.round: [1]":                                            `x.yaml:3: protocol.round: unknown key "round"; did you mean rounds?`,
		least + "sweep:\n  protocol.rounds:\n  - 1\n  - 0":                                 "x.yaml:5: protocol.rounds: 0 is too small",
		least + "sweep: {fleets.2.count: [1]}":                                             "there is no item 2",
		least + "sweep: {protocol.rounds: 3}":                                              "must be a list",
		least + "sweep: {protocol.rounds: [1, 2], protocol: [{}]}":                         "would undo the sweep of protocol.rounds",
		least + "expect:\n- latency.p98 < 1s":                                              "x.yaml:3: expect.0: \"latency.p98\" is no figure; did you mean latency.p9",
		least + "expect: [latency.p99 < 2]":                                                "has no unit",
		least + "expect: [frr < 5]":                                                        "frr cannot be 5",
		least + "expect: [frr = 0]":                                                        "write it like frr < 1e-3",
		least + "expect: [attack.replay < 1%]":                                             "no adversary",
	} {
		_, err := parse(document)
		if problems, _ := errors.AsType[Problems](err); len(problems) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n got: %v\nwant: %s", document, err, want)
		}
	}
}

func TestSyntaxErrorsNameTheirOwnLine(t *testing.T) {
	const long = "name: x\nfleets:\n  - name: a\n    count: 3\n    puf:\n      kind: ro\n      cells: 512\n    traffic: 1m\n"
	for document, want := range map[string][]string{
		long + "   age: 1y\nseed: 2\n":                 {"x.yaml:9: ", "check the indentation"},
		long + "    age: [1y\nseed: 2\n":               {"x.yaml:10: ", "close the bracket of line 9"},
		long + "    age: a: b\n":                       {"x.yaml:9: ", "quote text"},
		long + `description: "C:\Users\data.csv"`:      {"x.yaml:9: ", "in place of the backslashes"},
		`fleets: [{puf: {files: "data\tests\a.csv"}}]`: {"x.yaml:1: ", "in place of the backslashes"},
		least + "---\n---\n" + least:                   {"x.yaml:3: ", "a second YAML document"},
	} {
		if _, err := parse(document); err == nil || !strings.HasPrefix(err.Error(), want[0]) || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("%q\n got: %v\nwant: %q", document, err, want)
		}
	}
}

func TestTheSchemaTakesNullWhereAScenarioDoes(t *testing.T) {
	var schema settings.Schema
	if err := json.Unmarshal(Schema(), &struct {
		Properties *map[string]*settings.Schema
	}{&schema.Properties}); err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{"seed", "protocol", "adversaries", "expect", "sweep", "variants", "fleets"} {
		_, err := parse(least, key+"=null")
		if takes := slices.ContainsFunc(schema.Properties[key].AnyOf, func(s *settings.Schema) bool { return s.Type == "null" }); takes != (err == nil) {
			t.Errorf("%s: the schema takes null: %v; a scenario: %v", key, takes, err)
		}
	}
}

func TestAllErrorsComeAtOnce(t *testing.T) {
	_, err := parse(`duraton: 1h
protocol: {response_bits: 12}
server: {search: {unreliable_bits: 13}, overhead: 3}
fleets:
  - {puf: {kind: measured, type: ro, files: no.csv}, environment: {voltage: 1.2}}
expect: [fr < 1%]`, "protocol.rounds=many")
	problems, _ := errors.AsType[Problems](err)
	var lines []int
	for _, p := range problems {
		lines = append(lines, p.Line)
	}
	if !slices.Equal(lines, []int{0, 1, 3, 3, 5, 5, 6}) || !strings.HasPrefix(err.Error(), "-set protocol.rounds=many: ") {
		t.Errorf("lines %v:\n%v", lines, err)
	}
}

func TestOnlyAListOfPairsIsToldToDoubleItsBrackets(t *testing.T) {
	for set, hinted := range map[string]bool{
		"fleets.0.puf={kind: feed-forward, loops: [20, 40]}":       true,
		"fleets.0.puf={kind: feed-forward, loops: [[20, 30, 40]]}": false,
		"fleets.0.environment.voltage={uniform: 1.2V}":             false,
		"fleets.0.environment.voltage={uniform: [1V, 1.2V, 1.4V]}": false,
	} {
		_, err := parse(least, set)
		if got := fmt.Sprint(err); !strings.Contains(got, "must be a pair") || strings.Contains(got, "brackets twice") != hinted {
			t.Errorf("%s: %s", set, got)
		}
	}
}

func TestWarnings(t *testing.T) {
	for set, want := range map[string]string{
		"protocol.challenge=fixed":                            "weak against replay, as the server adds nothing fresh; use challenge: fresh, or set bind: true",
		"protocol={kind: mutual, challenge: fixed}":           "weak against reflection",
		"protocol={kind: A, nonce_bits: 16}":                  "short nonces recur",
		"protocol={kind: A, challenge: fresh}":                "has no effect with protocol A",
		"protocol.kind=plain":                                 "weak against modeling",
		"protocol.response_bits=40":                           "weak against guess",
		"fleets.0.environment.temperature=-10C":               "calibrated from 25 to 65 C, and drift beyond is extrapolated",
		"fleets.0={puf: sram, environment: {voltage: 1.2 V}}": "voltage has no effect",
		"fleets.0.puf.stages=32":                              "has no effect with kind: ro",
		"server={setup: 5us, setup_scale: 3}":                 "has no effect with a setup other than auto",
		"server={deadline: 10us, references: [{voltage: 1.08V}, {voltage: 1.32V}], search: {strategy: interpolated, budget: 256}}": "takes up to 19.",
		"server.search.budget=1000": "uses 2^9 of it",
		"adversaries=[reflection]":  "the server proves nothing under protocol B",
	} {
		if got := mustParse(t, least, set).Warnings.Error(); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", set, got, want)
		}
	}
}

func TestSweepsAndOverrides(t *testing.T) {
	const document = least + `server: {search: {unreliable_bits: 4}}
variants: {a: {}, b: {server.workers: 7}}
sweep:
  server.search.budget: [2^8, 1024]
  fleets.0.aging: [typical, {exponent: 0.3}]`
	describe := func(set ...string) (points []string) {
		for _, p := range mustParse(t, document, set...).Points {
			points = append(points, fmt.Sprintf("%s %d %d %v", p.Params["server.search.budget"], p.Server.Workers, p.Server.Effort(&p.Protocol).Budget, p.Fleets[0].Aging.After != nil))
		}
		return slices.Compact(points)
	}
	for set, want := range map[string]string{
		"seed=1":                          "256 4 256 false, 1024 4 1024 false, 256 7 256 false, 1024 7 1024 false",
		"server.workers=2":                "256 2 256 false, 1024 2 1024 false, 256 2 256 false, 1024 2 1024 false",
		"server.search.unreliable_bits=5": " 4 32 false,  7 32 false",
		"fleets.0.aging.after=1y":         "256 4 256 true, 1024 4 1024 true, 256 7 256 true, 1024 7 1024 true",
		"sweep.server.search.budget=[2]":  "2 4 2 false, 2 7 2 false",
		"variants={}":                     "256 4 256 false, 1024 4 1024 false",
	} {
		if got := strings.Join(describe(set), ", "); got != want {
			t.Errorf("%s: got %s", set, got)
		}
	}
}

func TestAVariantsWiderKeyKeepsThoseWithinIt(t *testing.T) {
	p := mustParse(t, least+"x-big: &big {fleets: [{count: 7, puf: sram}]}\nvariants: {a: {<<: *big, fleets.0.count: 9}}").Points[0]
	if f := p.Built[0]; f.Count != 9 || f.Config.PUF.Kind != "sram" {
		t.Errorf("%d tokens of %s", f.Count, f.Config.PUF.Kind)
	}
}

func TestTheResolvedScenarioIsTheSameScenario(t *testing.T) {
	for _, name := range Names() {
		s, err := Load(t.Context(), name, Options{Set: []string{"seed=18446744073709551615", "channel.jitter=1h30m0.000000001s"}})
		if err != nil {
			t.Fatal(err)
		}
		if again := mustParse(t, s.Resolved("")); again.Hash != s.Hash || again.Resolved("") != s.Resolved("") {
			t.Errorf("%s changes when it is read again:\n%s", name, s.Resolved(""))
		}
	}
}

func TestTheHashFollowsContentsAndNotPaths(t *testing.T) {
	folder := t.TempDir()
	write := func(name, contents string) string {
		path := filepath.Join(folder, name)
		if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, []byte(contents), 0o666) != nil {
			t.Fatal("cannot write", path)
		}
		return path
	}
	load := func(path string) *Study {
		s, err := Load(t.Context(), path, Options{})
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	write("a/log.csv", "time,voltage\n0,1.1\n")
	first := load(write("a/x.yaml", "fleets: [{environment: {voltage: {trace: log.csv}}}]"))
	moved := write("out/b/scenario.yaml", first.Resolved(filepath.Join(folder, "out/b")))
	if load(moved).Hash != first.Hash {
		t.Error("the saved scenario is another")
	}
	if write("a/log.csv", "time,voltage\n0,1.3\n"); load(moved).Hash == first.Hash {
		t.Error("other data gives the same hash")
	}
}

func TestHugeInputIsRefusedInLittleMemory(t *testing.T) {
	bomb, sweep := least+"x-0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n", least+"sweep:\n"
	for i, key := range []string{"seed", "periods", "replications", "protocol.rounds", "protocol.nonce_bits", "server.workers", "server.queue_limit", "channel.retries", "fleets.0.count"} {
		bomb += fmt.Sprintf("x-%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9))
		sweep += "  " + key + ": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]\n"
	}
	huge := filepath.Join(t.TempDir(), "huge.yaml")
	if f, err := os.Create(huge); err != nil || f.Truncate(1<<30) != nil || f.Close() != nil {
		t.Fatal("cannot make a sparse file")
	}
	for want, load := range map[string]func() (*Study, error){
		"with aliases expanded": func() (*Study, error) { return parse(bomb) },
		"32 levels":             func() (*Study, error) { return parse("fleets: &a [*a]") },
		"1e+09 points":          func() (*Study, error) { return parse(sweep) },
		"limit of 1 MiB":        func() (*Study, error) { return Load(t.Context(), huge, Options{}) },
		"tokens are more":       func() (*Study, error) { return parse("fleets: [{count: 1e7}, {count: 1e7}]") },
		"enrolments are more":   func() (*Study, error) { return parse("fleets: [{count: 1e7, traffic: 1ms}]") },
		"limit of 100000 runs": func() (*Study, error) {
			return parse(least, "replications=1e4", "sweep.seed=[1,2,3,4,5,6,7,8,9,10,11]")
		},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := load()
		if runtime.ReadMemStats(&after); err == nil || !strings.Contains(err.Error(), want) || after.TotalAlloc-before.TotalAlloc > 100<<20 {
			t.Errorf("want %q; got %v after %d MiB", want, err, (after.TotalAlloc-before.TotalAlloc)>>20)
		}
	}
}

// A bound that cannot be read would be no bound.
func TestEverySettingIsDeclaredSoundly(t *testing.T) {
	builtinLanguage.Walk(func(path string, f settings.Field) {
		value := settings.Elem(f.Type)
		if value.Kind() == reflect.Slice {
			value = value.Elem()
		}
		low, high := builtinLanguage.Limits(f, value)
		for _, limit := range []string{low, high} {
			if _, err := builtinLanguage.Dimension(f, value).Parse(limit); limit != "" && err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
		if !strings.HasSuffix(f.Tag.Get("doc"), ".") {
			t.Errorf("%s is not documented", path)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, name := range Names() {
		// Choosing that scenario's codes takes seconds, which would leave the fuzzer a handful of inputs.
		if document, _ := Builtin(name); name != "rivals" {
			f.Add(string(document), "fleets.0.puf.bias=60%")
		}
	}
	f.Add("fleets: [{puf: sram}]\nprotocol: {kind: reverse-fuzzy, challenge: fixed, select: 50%, code: {n: 63, t: 5, blocks: 4}}", "prices.life=15y")
	f.Add("fleets: [{puf: arbiter}]\nprotocol: {kind: lockdown, exchange_bits: 200, lifetime: 10}", "channel.preset=nb-iot")
	f.Fuzz(func(t *testing.T, document, set string) {
		if strings.Contains(document+set, "/") {
			document, set = strings.ReplaceAll(document, "/", ""), strings.ReplaceAll(set, "/", "") // read no file elsewhere
		}
		s, err := parse(document, set)
		if _, ok := errors.AsType[Problems](err); err != nil && !ok {
			t.Fatalf("not Problems: %v", err)
		}
		if err == nil {
			if again, err := parse(s.Resolved("")); err != nil || len(again.Points) != len(s.Points) {
				t.Fatalf("the resolved scenario does not read back: %v\n%s", err, s.Resolved(""))
			}
		}
	})
}
