//go:build unix

package local

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/unix"
)

func tryLock(file *os.File, exclusive bool) error {
	how := syscall.LOCK_SH
	if exclusive {
		how = syscall.LOCK_EX
	}
	err := syscall.Flock(int(file.Fd()), how|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return errLocked
	}
	return err
}

// ownProcessGroup keeps Ctrl-C from the engines, so that the app can finish
// its writes before it stops them.
func ownProcessGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// runAs makes a program run as who, if that is set, and end with its parent.
func runAs(who *account) *syscall.SysProcAttr {
	attr := &syscall.SysProcAttr{}
	if who != nil {
		attr.Credential = &syscall.Credential{Uid: uint32(who.UID), Gid: uint32(who.GID)}
	}
	dieWithParent(attr)
	return attr
}

// Signals to a group fail only when it is gone already.
func resumeGroup(leader *os.Process) { _ = syscall.Kill(-leader.Pid, syscall.SIGCONT) }
func killGroup(leader *os.Process)   { _ = syscall.Kill(-leader.Pid, syscall.SIGKILL) }

func ownerOf(info fs.FileInfo) account {
	stat := info.Sys().(*syscall.Stat_t)
	return account{UID: int(stat.Uid), GID: int(stat.Gid)}
}

// attachTerminal makes standard input a pseudo-terminal that never receives input.
func attachTerminal() error {
	terminal, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	return unix.Dup2(terminal, unix.Stdin)
}

func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}
