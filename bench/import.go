package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

func init() { scenarios["import"] = (*run).importing }

// importing runs the command against an instance that starts checking at once.
func (r *run) importing() {
	site := r.startSite()
	small := r.timeImport(site.URL, 10_000)
	targetUnder("importing 10,000 monitors", small, 10*time.Second)
	large := r.timeImport(site.URL, 100_000)
	target("importing 100,000 monitors", fmt.Sprintf("%s, %.1f times as long", large.Round(time.Millisecond), large.Seconds()/small.Seconds()), "about 10 times", large < 15*small)
}

func (r *run) timeImport(url string, count int) time.Duration {
	var sheet strings.Builder
	sheet.WriteString("name,url,interval\n")
	for n := range count {
		fmt.Fprintf(&sheet, "Site %d,%s/ok/%d,300\n", n, url, n)
	}
	file := filepath.Join(r.TempDir(), "monitors.csv")
	r.check(os.WriteFile(file, []byte(sheet.String()), 0o600))
	s := r.startStack()
	defer s.app.Stop()
	once := func() time.Duration {
		command := s.Command("import", file)
		started := time.Now()
		output, err := command.CombinedOutput()
		took := time.Since(started)
		stored, _ := s.services.Store.CountMonitors(context.Background(), s.owner.WorkspaceID)
		if err != nil || int(stored) != count {
			r.Fatalf("%d of %d monitors are stored: %v\n%s", stored, count, err, output)
		}
		return took
	}
	first := once()
	figure(fmt.Sprintf("importing %d again, which adds none", count), "%s", once().Round(time.Millisecond))
	return first
}
