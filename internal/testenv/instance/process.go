package instance

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// Process is one running binary.
type Process struct {
	t       T
	cmd     *exec.Cmd
	logFile string
	exited  chan struct{}
}

// Start runs "serve", "web" or "worker" with further settings, and waits until it is ready.
func (i *Instance) Start(role string, settings ...string) *Process {
	i.T.Helper()
	cmd := i.Command(role)
	cmd.Env = append(cmd.Env, settings...)
	p := Launch(i.T, cmd)
	if role != "web" {
		p.AwaitLog("the worker is running")
	}
	if role != "worker" {
		p.AwaitLog("Stillup is ready")
	}
	return p
}

// Launch starts a command and keeps its output, which is shown if the test fails.
func Launch(t T, cmd *exec.Cmd) *Process {
	t.Helper()
	log, err := os.CreateTemp(t.TempDir(), "log")
	if err != nil {
		t.Fatalf("%v", err)
	}
	defer log.Close()
	cmd.Stdout = log
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		t.Fatalf("start %v: %v", cmd.Args, err)
	}
	p := &Process{t: t, cmd: cmd, logFile: log.Name(), exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Stop()
		if t.Failed() {
			t.Logf("log of %v:\n%s", cmd.Args[1:], p.Log())
		}
	})
	return p
}

// PID is the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Log is all that the process has printed.
func (p *Process) Log() string {
	log, _ := os.ReadFile(p.logFile)
	return string(log)
}

// AwaitLog waits until the process has printed text.
func (p *Process) AwaitLog(text string) {
	p.t.Helper()
	Eventually(p.t, "the log to say "+text, func() bool {
		exited := p.Exited()
		printed := strings.Contains(p.Log(), text)
		if exited && !printed {
			p.t.Fatalf("the process ended before it said %q:\n%s", text, p.Log())
		}
		return printed
	})
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Kill is kill -9.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Stop asks for a clean shutdown and returns the exit code, which is -1 if it had to be killed.
func (p *Process) Stop() int {
	p.Signal(syscall.SIGTERM)
	p.Signal(syscall.SIGCONT)
	select {
	case <-p.exited:
	case <-time.After(Timeout / 2):
		p.Kill()
	}
	return p.cmd.ProcessState.ExitCode()
}
