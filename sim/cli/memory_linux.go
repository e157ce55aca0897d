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
	// Go reserves far more addresses than it uses, and these two limits count them.
	var addresses, data, other float64
	pages, _ := os.ReadFile("/proc/self/statm") // without it, nothing is taken off
	_, _ = fmt.Sscan(string(pages), &addresses, &other, &other, &other, &other, &data)
	for resource, taken := range map[int]float64{unix.RLIMIT_AS: addresses, unix.RLIMIT_DATA: data} {
		if own := (unix.Rlimit{}); unix.Getrlimit(resource, &own) == nil {
			limit = min(limit, max(0, float64(own.Cur)-taken*float64(os.Getpagesize()))+2*program)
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
