//go:build unix

package external

import (
	"os"
	"syscall"
)

// killGroup kills a process and those that it has started. It fails only if none is left.
func killGroup(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }
