package app

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestAKumaBackupIsPreviewedAndImportedOnce(t *testing.T) {
	_, b := newRunningInstance(t)
	target := newTarget(t)
	file := filepath.Join(t.TempDir(), "kuma-backup.json")
	must(0, os.WriteFile(file, fmt.Appendf(nil, `{"version": "1.23.17",
		"notificationList": [{"id": 1, "name": "Ops hook", "config": "{\"type\": \"webhook\", \"webhookURL\": \"%[1]s/hook\"}"}],
		"monitorList": [
			{"id": 1, "name": "Shop <b>front</b>", "type": "http", "url": "%[1]s/shop", "interval": 60, "notificationIDList": {"1": true}},
			{"id": 2, "name": "Nightly backup", "type": "push", "interval": 86400, "pushToken": "short"},
			{"id": 3, "name": "Cache container", "type": "docker"}]}`, target), 0o600))

	b.Follow("Import from another product")
	b.Fill("text", "some words")
	b.Follow("Preview")
	b.See("a sheet needs a column named URL")
	if got := b.Value("text"); got != "some words" {
		t.Errorf("the pasted text became %q", got)
	}
	b.Review("import-form")

	b.Fill("text", "")
	b.Choose("file", file)
	b.Follow("Preview")
	b.See(`no check of type "docker"`)
	b.Review("import-preview")
	b.Press("Import 3 items")
	b.See("Import finished")
	b.See("/ping/")
	b.Review("import-finished")
	b.Follow("Go to your monitors")
	b.See("Shop <b>front</b>")

	b.Follow("Import")
	b.Choose("file", file)
	b.Follow("Preview")
	b.See("There is nothing new in this file.")
}
