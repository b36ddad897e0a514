// Package runjob runs a job and reports it to a ping URL. Whatever happens to
// the pings, the job runs and its exit code is kept.
package runjob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/mattn/go-isatty"
)

// The exit codes that a shell gives in the same cases.
const (
	cannotRun    = 126
	notFound     = 127
	signalOffset = 128
	highestCode  = 255
)

// A daemon that the job leaves behind may hold its output open for ever.
const outputDelay = 2 * time.Second

// Job is one run of a command.
type Job struct {
	URL     string
	Command []string
	// NoOutput keeps the output from being sent.
	NoOutput bool
	// RetryFor limits how long the final ping is retried.
	RetryFor       time.Duration
	Stdin          *os.File
	Stdout, Stderr io.Writer
}

// Run returns the command's exit code.
func (j Job) Run() int {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, append(forwarded, syscall.SIGPIPE)...)
	defer signal.Stop(signals)

	// The job does not wait if Stillup is unavailable.
	pinger := newPinger(j.URL)
	starting, stopStarting := context.WithCancel(context.Background())
	started := make(chan struct{})
	go func() {
		defer close(started)
		_ = pinger.send(starting, "start", nil) // the final ping reports any problem
	}()

	var output tail
	code := j.execute(&output, signals)
	stopStarting()
	<-started

	ctx, cancel := context.WithTimeout(context.Background(), j.RetryFor)
	defer cancel()
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	reportedCode := strconv.Itoa(int(min(uint(code), highestCode)))
	if err := pinger.send(ctx, reportedCode, output.last(pinger.bodyLimit)); err != nil {
		fmt.Fprintln(j.Stderr, "stillup: the run could not be reported:", err)
	}
	return code
}

func (j Job) execute(output *tail, signals <-chan os.Signal) int {
	cmd := exec.Command(j.Command[0], j.Command[1:]...)
	cmd.Stdin = j.Stdin
	cmd.Stdout = j.Stdout
	cmd.Stderr = j.Stderr
	cmd.WaitDelay = outputDelay
	if !j.NoOutput {
		cmd.Stdout = io.MultiWriter(output, j.Stdout)
		cmd.Stderr = io.MultiWriter(output, j.Stderr)
	}
	if err := cmd.Start(); err != nil {
		fmt.Fprintln(cmd.Stderr, "stillup:", err)
		if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
			return notFound
		}
		return cannotRun
	}
	done := make(chan struct{})
	defer close(done)
	go j.forward(signals, cmd.Process, done)
	_ = cmd.Wait() // ProcessState has the exit status
	if status, ok := cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return signalOffset + int(status.Signal())
	}
	return cmd.ProcessState.ExitCode()
}

func (j Job) forward(signals <-chan os.Signal, to *os.Process, done <-chan struct{}) {
	// A terminal sends Ctrl-C to the job as well, and many take a second one as "give up now".
	terminal := isatty.IsTerminal(j.Stdin.Fd())
	for {
		select {
		case <-done:
			return
		case s := <-signals:
			alreadySent := terminal && s == os.Interrupt
			if s != syscall.SIGPIPE && !alreadySent {
				_ = to.Signal(s) // it may just have ended
			}
		}
	}
}
