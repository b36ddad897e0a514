package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"stillup/internal/cli/apiclient"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/text"
	"stillup/internal/service/configsync"
)

type applyCommand struct {
	File   string `arg:"" help:"A YAML file such as export writes, or - for standard input."`
	DryRun bool   `help:"Print the difference and change nothing."`
	Prune  bool   `help:"Delete what the file's sections do not list."`
}

func (a applyCommand) Run(ctx context.Context) error {
	name := text.Line(a.File)
	if name == "-" {
		name = "stdin"
	}
	outcome, err := a.send(ctx, name)
	if err == nil {
		_, err = fmt.Print(outcome.Report(a.DryRun))
		return err
	}
	if !strings.HasPrefix(err.Error(), name+":") {
		return err
	}
	// One problem a line, as editors and CI logs expect.
	fmt.Fprintln(os.Stderr, strings.ReplaceAll(err.Error(), "; "+name+":", "\n"+name+":"))
	return errors.New("nothing was changed")
}

func (a applyCommand) send(ctx context.Context, name string) (outcome configsync.Outcome, err error) {
	file, err := a.load(name)
	if err != nil {
		return outcome, err
	}
	client, err := apiclient.FromEnv()
	if err != nil {
		return outcome, err
	}
	body, err := json.Marshal(file)
	if err != nil {
		return outcome, err
	}
	path := "/v1/config/apply"
	if a.DryRun {
		path = "/v1/config/plan"
	}
	reply, err := client.Do(ctx, http.MethodPost, path, "application/json", body)
	if err == nil && json.Unmarshal(reply, &outcome) != nil {
		err = errors.New("the reply is not Stillup's; check STILLUP_URL")
	}
	return outcome, err
}

// load takes from the environment only the variables that the file uses.
func (a applyCommand) load(name string) (file configsync.File, err error) {
	source := os.Stdin
	if a.File != "-" {
		source, err = os.Open(a.File)
		if err != nil {
			return file, err
		}
		defer func() { _ = source.Close() }()
	}
	raw, err := io.ReadAll(io.LimitReader(source, 2*configfile.MaxBytes+1))
	root, bad := configfile.Parse(raw)
	if err := cmp.Or(err, bad.Err(name)); err != nil {
		return file, err
	}
	file = configsync.File{Name: name, Prune: a.Prune, Variables: map[string]string{}}
	file.Content, _ = configfile.Text(raw) // Parse has accepted it
	for _, variable := range configfile.Variables(root) {
		if value := os.Getenv(variable); value != "" {
			file.Variables[variable] = value
		}
	}
	return file, nil
}
