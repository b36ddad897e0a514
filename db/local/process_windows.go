package local

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// Windows gets the commands that need no local engine. Every start takes a
// lock first, so the refusal below is the only one of these that is reached.
var errUnsupported = errors.New("local databases need Linux or macOS: on Windows, use WSL")

func tryLock(*os.File, bool) error          { return errUnsupported }
func attachTerminal() error                 { return errUnsupported }
func openLibrary(string) (uintptr, error)   { return 0, errUnsupported }
func ownProcessGroup() *syscall.SysProcAttr { return nil }
func runAs(*account) *syscall.SysProcAttr   { return nil }
func resumeGroup(*os.Process)               {}
func killGroup(*os.Process)                 {}
func ownerOf(fs.FileInfo) account           { return account{} }
