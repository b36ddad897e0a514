package local

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
)

// postgresSpec says how PostgreSQL's programs are run.
type postgresSpec struct {
	Bin    string
	Folder string
	// As is set under root, which PostgreSQL refuses to run as.
	As       *account
	Settings []string
}

type account struct{ UID, GID int }

// path is how PostgreSQL's programs reach a name in their folder. Under root
// they run as a user who may not pass through the folders above it, such as
// /root, so they inherit it open and enter through that descriptor.
func (s *postgresSpec) path(name string) string {
	if s.As != nil && runtime.GOOS == "linux" {
		return "/proc/self/fd/4/" + name
	}
	return filepath.Join(s.Folder, name)
}

func (s *postgresSpec) start(cmd *exec.Cmd, alive *os.File) error {
	folder, err := os.Open(s.Folder)
	if err != nil {
		return fmt.Errorf("open PostgreSQL's folder: %w", err)
	}
	defer folder.Close()
	cmd.ExtraFiles = []*os.File{alive, folder}
	cmd.Env = append(childEnvironment(), "LC_ALL=C")
	cmd.Dir = "/"
	cmd.SysProcAttr = runAs(s.As)
	return cmd.Start()
}

func (s *postgresSpec) runTool(ctx context.Context, alive *os.File, input, name string, args ...string) error {
	runtime.LockOSThread() // see dieWithParent
	defer runtime.UnlockOSThread()
	var output strings.Builder
	cmd := exec.CommandContext(ctx, filepath.Join(s.Bin, name), args...)
	cmd.Stdin = strings.NewReader(input)
	cmd.Stderr = &output
	if err := s.start(cmd, alive); err != nil {
		return fmt.Errorf("start %s: %w", name, err)
	}
	if err := cmd.Wait(); err != nil {
		return fmt.Errorf("%s: %w: %s", name, errors.Join(ctx.Err(), err), tail([]byte(output.String())))
	}
	return nil
}

// run is the child's side: it keeps the postmaster until the parent is gone.
func (s *postgresSpec) run(pidFile string, parentGone <-chan struct{}) error {
	args := []string{"-D", s.path("data")}
	for _, setting := range s.Settings {
		args = append(args, "-c", setting)
	}
	cmd := exec.Command(filepath.Join(s.Bin, "postgres"), args...)
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	// Stopping is the parent's decision, also when a signal goes to all of Stillup.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	alive := os.NewFile(aliveFD, "alive")
	defer alive.Close()
	if err := s.start(cmd, alive); err != nil {
		return err
	}
	if err := writePID(pidFile, cmd.Process.Pid); err != nil {
		fmt.Fprintln(os.Stderr, err) // a full disk must not keep the engine down
	}
	go func() {
		<-parentGone
		_ = cmd.Process.Signal(os.Interrupt) // a fast, clean shutdown; fails only if it has ended
	}()
	return cmd.Wait()
}

// preparePostgresFolder makes the folder. Under root it hands it to an
// unprivileged account, which it returns.
func preparePostgresFolder(folder string) (*account, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, fmt.Errorf("create PostgreSQL's folder: %w", err)
	}
	if os.Geteuid() != 0 {
		return nil, nil
	}
	info, err := os.Stat(folder)
	if err != nil {
		return nil, fmt.Errorf("read the owner of PostgreSQL's folder: %w", err)
	}
	if owner := ownerOf(info); owner.UID != 0 {
		return &owner, nil
	}
	who, err := unprivilegedAccount()
	if err != nil {
		return nil, err
	}
	// The folder itself goes last: its owner shows that the rest is done.
	err = filepath.WalkDir(folder+"/", func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if path == folder+"/" {
			return nil
		}
		return os.Lchown(path, who.UID, who.GID)
	})
	if err != nil {
		return nil, fmt.Errorf("change the owner of PostgreSQL's files: %w", err)
	}
	return who, os.Chown(folder, who.UID, who.GID)
}

func unprivilegedAccount() (*account, error) {
	for _, name := range []string{appName, "postgres", "nobody"} {
		u, err := user.Lookup(name)
		if err != nil {
			continue
		}
		uid, uidErr := strconv.Atoi(u.Uid)
		gid, gidErr := strconv.Atoi(u.Gid)
		if uidErr == nil && gidErr == nil && uid != 0 {
			return &account{UID: uid, GID: gid}, nil
		}
	}
	return nil, errors.New("PostgreSQL cannot run as root; add a user named stillup, or start Stillup as an ordinary user")
}
