package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"stillup/internal/cli/apiclient"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/imports"
)

type importCommand struct {
	File     string `arg:"" help:"The file, or - for standard input. Its format is detected automatically."`
	DryRun   bool   `help:"List what would be added, and change nothing. Without STILLUP_API_KEY, the file is only parsed."`
	Timezone string `help:"The time zone of the machine that a crontab or kuma.db comes from, such as Europe/Berlin."`
	Encoding string `help:"The character encoding of text that is not Unicode, such as windows-1251."`
}

func (c importCommand) Run(ctx context.Context) error {
	plan, err := c.read()
	refusal := fault.As(err)
	if refusal != nil && refusal.Fields.Cause("file") != "" {
		return fmt.Errorf("%s %s", c.File, refusal.Fields.Cause("file"))
	}
	if err != nil {
		return err
	}
	var client *apiclient.Client
	offline := c.DryRun && os.Getenv("STILLUP_API_KEY") == ""
	if offline {
		plan.Notes = append(plan.Notes, "STILLUP_API_KEY is not set, so this was not compared with an instance.")
	} else {
		client, err = apiclient.FromEnv()
		if err != nil {
			return err
		}
	}
	fmt.Printf("Read as %s: %s.\n", plan.Format, text.Count(len(plan.Items), "item"))
	for _, note := range plan.Notes {
		fmt.Println("Note:", note)
	}
	var all imports.Report
	parts := plan.Parts()
	for _, items := range parts {
		report, err := send(ctx, client, imports.Part{Items: items, DryRun: c.DryRun, Reserved: c.reserved(all)})
		if err != nil && len(all.Outcomes) > 0 {
			return fmt.Errorf("%w; run it again to continue after the first %d items", err, len(all.Outcomes))
		}
		if err != nil {
			return err
		}
		c.print(report, len(parts) == 1)
		all.Outcomes = append(all.Outcomes, report.Outcomes...)
		if len(parts) > 1 {
			fmt.Fprintf(os.Stderr, "%d of %d\n", len(all.Outcomes), len(plan.Items))
		}
	}
	summary := "Added %d, already there %d, skipped %d.\n"
	if c.DryRun {
		summary = "Would add %d, already there %d, skipped %d. Nothing was changed.\n"
	}
	fmt.Printf(summary, all.Count(imports.Added, ""), all.Count(imports.Exists, ""), all.Count(imports.Skipped, ""))
	return nil
}

func (c importCommand) reserved(soFar imports.Report) int {
	if !c.DryRun {
		return 0
	}
	return soFar.Count(imports.Added, importer.KindMonitor)
}

func (c importCommand) read() (_ *importer.Plan, err error) {
	options := importer.Options{Encoding: c.Encoding, Timezone: c.Timezone, Lookup: os.LookupEnv, Now: time.Now()}
	source := os.Stdin
	if c.File != "-" {
		source, err = os.Open(c.File)
		if err != nil {
			return nil, fmt.Errorf("load the file to import: %w", err)
		}
		defer func() { _ = source.Close() }()
		wal, err := os.Open(c.File + "-wal")
		switch {
		case errors.Is(err, os.ErrNotExist):
		case err != nil:
			return nil, fmt.Errorf("load the SQLite write-ahead log: %w", err)
		default:
			defer func() { _ = wal.Close() }()
			options.WAL, err = randomAccess(wal)
			if err != nil {
				return nil, err
			}

		}
	}
	file, err := randomAccess(source)
	if err != nil {
		return nil, err
	}
	return importer.Read(file, options)
}

// randomAccess does not read a regular file into memory, because a database is mostly history that is never read.
func randomAccess(file *os.File) (importer.File, error) {
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder; name a file in it", file.Name())
	case info.Mode().IsRegular():
		return io.NewSectionReader(file, 0, info.Size()), nil
	}
	piped, err := io.ReadAll(io.LimitReader(file, importer.MaxTextBytes+1))
	if err != nil {
		return nil, fmt.Errorf("read piped input: %w", err)
	}
	if len(piped) > importer.MaxTextBytes {
		return nil, fmt.Errorf("piped input is limited to %d MiB; pass the file's name instead", importer.MaxTextBytes>>20)
	}
	return bytes.NewReader(piped), nil
}

// send predicts the outcomes if there is no instance to ask.
func send(ctx context.Context, client *apiclient.Client, part imports.Part) (report imports.Report, err error) {
	if client == nil {
		for _, it := range part.Items {
			report.Outcomes = append(report.Outcomes, imports.PreviewItem(it))
		}
		return report, nil
	}
	body, err := json.Marshal(part)
	if err != nil {
		return report, fmt.Errorf("encode the items to import: %w", err)
	}
	response, err := client.Do(ctx, http.MethodPost, "/v1/imports", "application/json", body)
	if err != nil {
		return report, err
	}
	if err := json.Unmarshal(response, &report); err != nil {
		return report, apiclient.ErrNotStillup
	}
	if len(report.Outcomes) != len(part.Items) {
		return report, apiclient.ErrNotStillup
	}
	return report, nil
}

// print lists every item of a short file or a dry run, and otherwise only those that need attention.
func (c importCommand) print(report imports.Report, short bool) {
	var out strings.Builder
	for _, outcome := range report.Outcomes {
		needsAttention := len(outcome.Notes) > 0 || outcome.PingURL != ""
		if !short && !c.DryRun && !needsAttention {
			continue
		}
		if c.DryRun && outcome.Result == imports.Added {
			outcome.Result = "new"
		}
		fmt.Fprintf(&out, "%-8s %s\n", outcome.Result, strings.TrimSuffix(outcome.Name+"  ("+outcome.Detail+")", "  ()"))
		for _, note := range outcome.Notes {
			fmt.Fprintf(&out, "         - %s\n", note)
		}
		if outcome.PingURL != "" {
			fmt.Fprintf(&out, "         ping URL: %s\n", outcome.PingURL)
		}
	}
	fmt.Print(out.String())
}
