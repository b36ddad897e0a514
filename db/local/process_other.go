//go:build !linux

package local

import (
	"os"
	"syscall"
)

func selfPath() (string, error) { return os.Executable() }

func dieWithParent(*syscall.SysProcAttr) {}
