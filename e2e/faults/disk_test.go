//go:build linux

package faults

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"stillup/internal/testenv/rig"
)

// mountDisks gives each engine a small file system of its own.
func (c *cluster) mountDisks() {
	for _, engine := range []string{"postgres", "clickhouse"} {
		dir := filepath.Join(c.enginesDir, engine)
		c.check(os.Mkdir(dir, 0o700))
		c.check(syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=1500m,mode=0700"))
		c.t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	}
}

// fillDisk really fills a mounted disk. Otherwise a limit of zero on file size, which needs no root, makes every write fail.
func fillDisk(engine string, pidOf func(string) (int, error)) injection {
	return func(c *cluster, _ *rand.Rand, hold func()) {
		defer c.awaitWeb()
		if *tmpfs {
			whileFull(c, filepath.Join(c.enginesDir, engine, "ballast"), hold)
			return
		}
		limitFiles(c, rig.Must(pidOf(c.enginesDir)), "0")
		hold()
		if pid, err := pidOf(c.enginesDir); err == nil {
			limitFiles(c, pid, "unlimited")
		}
	}
}

func whileFull(c *cluster, path string, hold func()) {
	ballast := rig.Must(os.Create(path))
	defer os.Remove(path)
	defer ballast.Close()
	var err error
	for block := make([]byte, 1<<20); err == nil; {
		_, err = ballast.Write(block)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		c.t.Fatal(err)
	}
	hold()
}

// limitFiles acts on an engine and its children, as the user that they run as.
func limitFiles(c *cluster, engine int, size string) {
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", engine))
	for _, pid := range append([]string{strconv.Itoa(engine)}, strings.Fields(string(children))...) {
		info, err := os.Stat("/proc/" + pid)
		if err != nil {
			continue
		}
		cmd := exec.Command("prlimit", "--pid", pid, "--fsize="+size+":")
		if owner := info.Sys().(*syscall.Stat_t); int(owner.Uid) != os.Getuid() {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}}
		}
		if out, err := cmd.CombinedOutput(); err != nil && size == "0" && pid == strconv.Itoa(engine) {
			c.t.Fatalf("limit the engine's file size: %v: %s", err, out)
		}
	}
}
