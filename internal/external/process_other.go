//go:build !unix

package external

import (
	"os"
	"syscall"
)

// These systems have no groups of processes, so a program must end its own children.

func ownGroup() *syscall.SysProcAttr { return nil }

func killGroup(p *os.Process) { _ = p.Kill() }
