package study

import (
	"fmt"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"treverse/internal/warning"

	"golang.org/x/sys/cpu"
)

// processor names all that bears on how this program rounds. Go fuses a
// multiplication with an addition on most architectures, and on amd64 from level
// v3; and there math.Exp fuses if the processor can. Vector units make no difference.
func processor() string {
	if runtime.GOARCH != "amd64" {
		return runtime.GOARCH
	}
	if info, ok := debug.ReadBuildInfo(); ok && slices.ContainsFunc(info.Settings, func(s debug.BuildSetting) bool { return s.Key == "GOAMD64" && s.Value >= "v3" }) {
		return "amd64 with GOAMD64=v3 or later"
	}
	if !cpu.X86.HasAVX || !cpu.X86.HasFMA {
		return "amd64 without FMA"
	}
	return "amd64"
}

// processors holds the shards that each one made.
type processors map[string][]int

func (p processors) warnings() []warning.Warning {
	var each []string
	for _, name := range slices.Sorted(maps.Keys(p)) {
		if name == "" {
			continue
		}
		each = append(each, fmt.Sprintf("shard %d on %s", slices.Min(p[name]), name))
		if more := len(p[name]) - 1; more > 0 {
			each[len(each)-1] += fmt.Sprintf(", with %d more", more)
		}
	}
	if len(each) < 2 {
		return nil
	}
	message := "they ran on processors that round differently (" + strings.Join(each, "; ") +
		"); the results are sound, but a run on one machine may differ in last digits, and in the counts of an attack that learns"
	return []warning.Warning{{Key: "shards", Message: message}}
}
