package importer

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/google/uuid"

	"stillup/internal/lib/fault"
)

// fuzz checks that a file is rejected with a message, or gives a plan that can be sent and whose monitors are valid and distinct.
func fuzz(f *testing.F, file func(fuzzed []byte) (File, Options), seeds ...string) {
	for _, name := range seeds {
		f.Add([]byte(sample(f, name)))
	}
	f.Fuzz(func(t *testing.T, fuzzed []byte) {
		content, options := file(fuzzed)
		options.Now = now
		plan, err := Read(content, options)
		if err != nil {
			if !fault.Is(err, fault.CodeInvalid) {
				t.Fatal(err)
			}
			return
		}
		seen := map[uuid.UUID]bool{}
		for _, item := range plan.Items {
			if _, err := json.Marshal(item); err != nil {
				t.Fatalf("%+v cannot be sent: %v", item, err)
			}
			if item.Skipped == "" && seen[item.Origin] {
				t.Fatalf("%+v repeats an origin", item)
			}
			seen[item.Origin] = true
			if item.Monitor != nil && item.Monitor.Normalize() != nil {
				t.Fatalf("%+v is not valid", item.Monitor)
			}
		}
	})
}

func whole(fuzzed []byte) (File, Options) { return bytes.NewReader(fuzzed), Options{} }

func FuzzKumaBackup(f *testing.F)   { fuzz(f, whole, "kuma.json") }
func FuzzKumaDatabase(f *testing.F) { fuzz(f, whole, "kuma.db") }
func FuzzGatus(f *testing.F)        { fuzz(f, whole, "gatus.yaml") }
func FuzzHealthchecks(f *testing.F) { fuzz(f, whole, "healthchecks.json") }
func FuzzUptimeRobot(f *testing.F)  { fuzz(f, whole, "uptimerobot.json", "uptimerobot.csv") }
func FuzzSheet(f *testing.F)        { fuzz(f, whole, "sheet.csv") }
func FuzzList(f *testing.F)         { fuzz(f, whole, "list.txt") }
func FuzzCrontab(f *testing.F)      { fuzz(f, whole, "crontab.txt") }

func FuzzWriteAheadLog(f *testing.F) {
	database := []byte(sample(f, "kuma.db"))
	fuzz(f, func(log []byte) (File, Options) { return bytes.NewReader(database), Options{WAL: bytes.NewReader(log)} }, "kuma.db-wal")
}
