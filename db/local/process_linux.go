package local

import "syscall"

// selfPath stays valid when the binary is replaced or deleted while it runs.
func selfPath() (string, error) { return "/proc/self/exe", nil }

// dieWithParent covers the case that the supervising child is itself killed.
// The signal comes when the thread that started the program ends.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGINT }
