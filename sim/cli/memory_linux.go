package cli

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// memoryLimit returns the bytes that this process can have: the least of the
// machine's, its container's, and its own limits.
func memoryLimit() float64 {
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) != nil {
		return 0
	}
	limit := (float64(machine.Totalram) + float64(machine.Totalswap)) * float64(machine.Unit)
	for _, resource := range []int{unix.RLIMIT_AS, unix.RLIMIT_DATA} {
		if own := (unix.Rlimit{}); unix.Getrlimit(resource, &own) == nil {
			limit = min(limit, float64(own.Cur))
		}
	}
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		var bytes uint64
		text, _ := os.ReadFile(path) // without the file, or a number in it, there is no such limit
		if _, err := fmt.Sscan(string(text), &bytes); err == nil {
			limit = min(limit, float64(bytes))
		}
	}
	return limit
}
