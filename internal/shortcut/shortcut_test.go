package shortcut_test

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"treverse/internal/shortcut"
	"treverse/scenarios"
)

// keysOf lists the settings that a type declares. It goes by the types, where the package goes by a scenario's values.
func keysOf(t reflect.Type, prefix string) (keys []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for field := range t.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("key"), ",")
		if key == "" || prefix+key == shortcut.OwnChannel {
			continue
		}
		inner := keysOf(field.Type, prefix+key+".")
		if inner == nil {
			inner = []string{prefix + key}
		}
		keys = append(keys, inner...)
	}
	return keys
}

func TestEveryShortcutKnowsEverySetting(t *testing.T) {
	marks := []shortcut.Mark{shortcut.AllowsFor, shortcut.Unaffected, shortcut.LeavesOut, shortcut.Inspects, shortcut.StepsAside}
	keys := keysOf(reflect.TypeFor[scenarios.Scenario](), "")
	for _, key := range keys {
		var unaware []shortcut.Shortcut
		for _, s := range shortcut.All {
			if !slices.Contains(marks, shortcut.Table[key][s]) {
				unaware = append(unaware, s)
			}
		}
		if unaware != nil {
			t.Errorf("the shortcuts %v do not know the setting %s; give it a row in settings.txt", unaware, key)
		}
	}
	for key, row := range shortcut.Table {
		if !slices.Contains(keys, key) {
			t.Errorf("settings.txt has a row for %s, which is no setting", key)
		}
		if len(row) != len(shortcut.All) {
			t.Errorf("the row of %s has the columns %v, and the shortcuts are %v", key, slices.Sorted(maps.Keys(row)), shortcut.All)
		}
	}
}

func scenario(t *testing.T, set ...string) *scenarios.Scenario {
	t.Helper()
	study, err := scenarios.Parse(t.Context(), "test.yaml", []byte("fleets: [{name: a}, {name: b}]"), scenarios.Options{Set: set})
	if err != nil {
		t.Fatal(err)
	}
	return study.Points[0]
}

func TestAShortcutDeclinesASettingWithoutARowUnlessItIsLeftOut(t *testing.T) {
	for key, set := range map[string]string{
		"protocol.rounds":                         "protocol.rounds=3",
		"protocol.threshold":                      "protocol.threshold=0%",
		"protocol.expansion":                      "protocol.expansion=hashed",
		"server.nonce_memory":                     "server.nonce_memory=true",
		"server.deadline":                         "server.deadline=1m",
		"server.lockout.for":                      "server.lockout={after: 1, for: 1m}",
		"channel.backoff":                         "channel.backoff=2s",
		"fleets.age":                              "fleets.1={name: b, age: 1y, aging: typical}",
		"fleets.environment.voltage.normal.sd":    "fleets.1.environment.voltage={normal: {mean: 1.2 V, sd: 10 mV}}",
		"fleets.environment.temperature.steps.at": "fleets.0.environment.temperature={steps: [{at: 1h, value: 30 C}]}",
	} {
		row := shortcut.Table[key]
		delete(shortcut.Table, key)
		usual, changed := scenario(t), scenario(t, set)
		for _, s := range shortcut.All {
			if blamed, declines := shortcut.Declines(s, usual); declines {
				t.Errorf("without a row for %s, %s declines the default of %s", key, s, blamed)
			}
			if blamed, _ := shortcut.Declines(s, changed); blamed != key {
				t.Errorf("without a row for %s, %s blames %q under %s", key, s, blamed, set)
			}
		}
		shortcut.Table[key] = row
	}
}
