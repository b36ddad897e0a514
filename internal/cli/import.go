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
	File     string `arg:"" help:"The file, or - for standard input. Its format is detected."`
	DryRun   bool   `help:"List what would be added, and change nothing. Without STILLUP_API_KEY, only read the file."`
	Timezone string `help:"The zone of the machine that a crontab or kuma.db comes from, such as Europe/Berlin."`
	Encoding string `help:"The code page of text that is not Unicode, such as windows-1251."`
}

func (c importCommand) Run(ctx context.Context) error {
	plan, err := c.read()
	if refusal := fault.As(err); refusal != nil && refusal.Fields.Cause("file") != "" {
		return fmt.Errorf("%s %s", c.File, refusal.Fields.Cause("file"))
	}
	if err != nil {
		return err
	}
	client, err := apiclient.FromEnv()
	if offline := c.DryRun && os.Getenv("STILLUP_API_KEY") == ""; offline {
		plan.Notes = append(plan.Notes, "STILLUP_API_KEY is not set, so this was not compared with an instance.")
	} else if err != nil {
		return err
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
			return fmt.Errorf("%w; run it again to go on after the first %d items", err, len(all.Outcomes))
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

func (c importCommand) reserved(sofar imports.Report) int {
	if !c.DryRun {
		return 0
	}
	return sofar.Count(imports.Added, importer.KindMonitor)
}

func (c importCommand) read() (_ *importer.Plan, err error) {
	options := importer.Options{Encoding: c.Encoding, Timezone: c.Timezone, Lookup: os.LookupEnv, Now: time.Now()}
	source := os.Stdin
	if c.File != "-" {
		source, err = os.Open(c.File)
		if err != nil {
			return nil, err
		}
		defer func() { _ = source.Close() }()
		if wal, err := os.Open(c.File + "-wal"); err == nil {
			defer func() { _ = wal.Close() }()
			options.WAL, err = sized(wal)
			if err != nil {
				return nil, err
			}
		} else if !errors.Is(err, os.ErrNotExist) {
			return nil, err
		}
	}
	file, err := sized(source)
	if err != nil {
		return nil, err
	}
	return importer.Read(file, options)
}

// sized leaves a file on disk, since a database is mostly history that is never read.
func sized(file *os.File) (importer.File, error) {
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
	if len(piped) > importer.MaxTextBytes {
		return nil, fmt.Errorf("a pipe may carry %d MiB; name the file instead", importer.MaxTextBytes>>20)
	}
	return bytes.NewReader(piped), err
}

// send answers by itself if there is no instance to ask.
func send(ctx context.Context, client *apiclient.Client, part imports.Part) (report imports.Report, err error) {
	if client == nil {
		for _, it := range part.Items {
			report.Outcomes = append(report.Outcomes, imports.Foresee(it))
		}
		return report, nil
	}
	body, err := json.Marshal(part)
	if err == nil {
		body, err = client.Do(ctx, http.MethodPost, "/v1/imports", "application/json", body)
	}
	if err == nil && (json.Unmarshal(body, &report) != nil || len(report.Outcomes) != len(part.Items)) {
		err = errors.New("STILLUP_URL did not answer as a Stillup instance does")
	}
	return report, err
}

// print keeps to what needs attention when a long file is really imported.
func (c importCommand) print(report imports.Report, short bool) {
	var out strings.Builder
	for _, o := range report.Outcomes {
		if !short && !c.DryRun && len(o.Notes) == 0 && o.PingURL == "" {
			continue
		}
		if c.DryRun && o.Result == imports.Added {
			o.Result = "new"
		}
		fmt.Fprintf(&out, "%-8s %s\n", o.Result, strings.TrimSuffix(o.Name+"  ("+o.Detail+")", "  ()"))
		for _, note := range o.Notes {
			fmt.Fprintf(&out, "         - %s\n", note)
		}
		if o.PingURL != "" {
			fmt.Fprintf(&out, "         ping URL: %s\n", o.PingURL)
		}
	}
	fmt.Print(out.String())
}
