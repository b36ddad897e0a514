package cli

import (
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
	File   string `arg:"" help:"A YAML file in the format that export prints, or - for standard input."`
	DryRun bool   `help:"Print the changes without making them."`
	Prune  bool   `help:"Delete the items that are missing from the sections that the file contains."`
}

func (a applyCommand) Run(ctx context.Context) error {
	name := text.Line(a.File)
	if name == "-" {
		name = "stdin"
	}
	outcome, err := a.send(ctx, name)
	if err != nil {
		return listProblems(name, err)
	}
	_, err = fmt.Print(outcome.Report(a.DryRun))
	return err
}

// listProblems prints the problems of the named file. It returns any other error as it is.
func listProblems(name string, err error) error {
	if !strings.HasPrefix(err.Error(), name+":") {
		return err
	}
	// Editors and CI logs expect one problem per line.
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
		return outcome, fmt.Errorf("encode the configuration file: %w", err)
	}
	path := "/v1/config/apply"
	if a.DryRun {
		path = "/v1/config/plan"
	}
	response, err := client.Do(ctx, http.MethodPost, path, "application/json", body)
	if err != nil {
		return outcome, err
	}
	if err := json.Unmarshal(response, &outcome); err != nil {
		return outcome, apiclient.ErrNotStillup
	}
	return outcome, nil
}

// load takes from the environment only the variables that the file uses.
func (a applyCommand) load(name string) (file configsync.File, err error) {
	source := os.Stdin
	if a.File != "-" {
		source, err = os.Open(a.File)
		if err != nil {
			return file, fmt.Errorf("load the configuration file: %w", err)
		}
		defer func() { _ = source.Close() }()
	}
	raw, err := io.ReadAll(io.LimitReader(source, 2*configfile.MaxBytes+1))
	if err != nil {
		return file, fmt.Errorf("load the configuration file: %w", err)
	}
	root, problems := configfile.Parse(raw)
	if err := problems.Err(name); err != nil {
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
