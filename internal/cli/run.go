package cli

import (
	"errors"
	"os"
	"time"

	"stillup/internal/cli/runjob"
)

type runCommand struct {
	NoOutput bool          `help:"Do not send the command's output."`
	RetryFor time.Duration `default:"15s" help:"How long to keep retrying the final ping."`
	URL      string        `arg:"" name:"url" help:"The heartbeat's ping URL."`
	Command  []string      `arg:"" passthrough:"partial" help:"The command and its arguments, after --."`
}

func (r runCommand) Run() error {
	if len(r.Command) > 0 && r.Command[0] == "--" {
		r.Command = r.Command[1:]
	}
	if len(r.Command) == 0 {
		return errors.New("name the command to run: stillup run URL -- COMMAND")
	}
	job := runjob.Job{
		URL:      r.URL,
		Command:  r.Command,
		NoOutput: r.NoOutput,
		RetryFor: r.RetryFor,
		Stdin:    os.Stdin,
		Stdout:   os.Stdout,
		Stderr:   os.Stderr,
	}
	os.Exit(job.Run())
	return nil
}
