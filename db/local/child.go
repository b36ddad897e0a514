package local

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"time"
)

const (
	childVariable = "STILLUP_ENGINE_CHILD"
	stopTimeout   = 30 * time.Second
	// A child inherits two files: the lock that shows that it is running, and a pipe from its parent.
	aliveFD      = 3
	parentPipeFD = 4
)

// childSpec tells a child what to run. Exactly one engine is set.
type childSpec struct {
	PIDFile    string
	Postgres   *postgresSpec
	ClickHouse *clickHouseSpec
}

// child is a copy of this binary that runs one engine. It reads from a
// pipe whose other end only the parent holds: however the parent ends,
// the pipe closes and the engine stops.
type child struct {
	process    *os.Process
	parentPipe io.Closer
	exited     chan struct{}
	// status is set once exited is closed.
	status  error
	pidFile string
}

func spawn(f files, spec childSpec, alive *os.File) (*child, error) {
	spec.PIDFile = f.pid()
	encoded, err := json.Marshal(spec)
	if err != nil {
		return nil, fmt.Errorf("encode the engine's settings: %w", err)
	}
	self, err := selfPath()
	if err != nil {
		return nil, fmt.Errorf("find Stillup's executable: %w", err)
	}
	log, err := os.OpenFile(f.log(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, fmt.Errorf("open the engine's log: %w", err)
	}
	defer log.Close()
	childEnd, parentPipe, err := os.Pipe()
	if err != nil {
		return nil, fmt.Errorf("create a pipe to the engine: %w", err)
	}
	defer childEnd.Close()
	cmd := &exec.Cmd{
		Path:        self,
		Args:        []string{appName + "-" + f.name},
		Env:         append(childEnvironment(), childVariable+"="+string(encoded)),
		Dir:         f.dataDir,
		Stdout:      log,
		Stderr:      log,
		ExtraFiles:  []*os.File{alive, childEnd},
		SysProcAttr: ownProcessGroup(),
	}
	if err := cmd.Start(); err != nil {
		parentPipe.Close()
		return nil, fmt.Errorf("start the engine's process: %w", err)
	}
	c := &child{process: cmd.Process, parentPipe: parentPipe, exited: make(chan struct{}), pidFile: f.pid()}
	go func() {
		c.status = cmd.Wait()
		close(c.exited)
	}()
	return c, nil
}

// childEnvironment leaves out the app's secrets and the user's PG* settings.
func childEnvironment() []string {
	env := []string{"TZ=UTC"}
	for _, name := range []string{"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "GOCOVERDIR"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env
}

func (c *child) stop() {
	c.parentPipe.Close()
	resumeGroup(c.process)
	select {
	case <-c.exited:
	case <-time.After(stopTimeout):
		killGroup(c.process)
		<-c.exited
	}
	os.Remove(c.pidFile)
}

// RunChild turns this process into a database engine if it was started as
// one, and then never returns. main and TestMain call it first.
func RunChild() {
	encoded, ok := os.LookupEnv(childVariable)
	if !ok {
		return
	}
	// The engine is tied to this thread: see dieWithParent.
	runtime.LockOSThread()
	if err := runChild(encoded); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func runChild(encoded string) error {
	var spec childSpec
	if err := json.Unmarshal([]byte(encoded), &spec); err != nil {
		return fmt.Errorf("%s: %w", childVariable, err)
	}
	parentGone := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, os.NewFile(parentPipeFD, "parentPipe")) // an error also means that the parent is gone
		close(parentGone)
	}()
	switch {
	case spec.Postgres != nil:
		return spec.Postgres.run(spec.PIDFile, parentGone)
	case spec.ClickHouse != nil:
		return spec.ClickHouse.run(spec.PIDFile, parentGone)
	}
	return fmt.Errorf("%s does not name an engine; unset it", childVariable)
}

func writePID(path string, pid int) error {
	return writeFile(path, []byte(strconv.Itoa(pid)+"\n"))
}
