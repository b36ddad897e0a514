package conventions

import (
	"regexp"
	"strings"
	"testing"
)

// layer says which of the project's own packages some files may import, and which libraries they may not.
type layer struct{ files, allowed, refusedLibraries string }

const (
	pure     = `internal/(domain|lib)/`
	adapters = pure + `|internal/(probe|channel|formats|netguard|email|config)`
	storage  = adapters + `|db|migrations`
	services = storage + `|internal/pipeline/|internal/service/`
)

// The first layer that matches a file applies to it.
var layers = []layer{
	{files: `^(bench|e2e|internal/testenv)/`, allowed: ``},
	{files: `^main\.go$`, allowed: `internal/cli$`},
	{files: `^internal/cli/`, allowed: services + `|internal/service$|internal/cli|app$|jobs$`},
	// Only the files that wire handlers and jobs together see all services at once.
	{files: `^app/[^/]+$`, allowed: services + `|internal/service$|app/|views/|static`, refusedLibraries: `riverqueue`},
	{files: `^app/`, allowed: services + `|app/|views/|static`, refusedLibraries: `riverqueue`},
	{files: `^jobs/(worker|schedule)\.go$`, allowed: services + `|internal/service$`, refusedLibraries: `gofiber`},
	{files: `^jobs/`, allowed: services, refusedLibraries: `gofiber`},
	{files: `^views/`, allowed: services + `|views/|static`, refusedLibraries: `gofiber|riverqueue|jackc/pgx`},
	{files: `^internal/service/`, allowed: services, refusedLibraries: `gofiber|riverqueue`},
	// These two services import nothing of the pipeline, which needs their quotas and their timeline entries.
	{files: `^internal/pipeline/`, allowed: storage + `|internal/pipeline/|internal/service/(limits|incidents)$`, refusedLibraries: `gofiber|riverqueue`},
	{files: `^db/`, allowed: `internal/lib/|db|migrations`, refusedLibraries: `gofiber`},
	{files: `^internal/domain/`, allowed: pure, refusedLibraries: `gofiber|riverqueue|jackc/pgx|ClickHouse`},
	{files: `^internal/lib/`, allowed: `internal/lib/`, refusedLibraries: `gofiber|riverqueue|jackc/pgx|ClickHouse`},
	{files: ``, allowed: adapters, refusedLibraries: `gofiber|riverqueue`},
}

func mayImport(file, imported string) bool {
	for _, l := range layers {
		if !regexp.MustCompile(l.files).MatchString(file) {
			continue
		}
		if own, ok := strings.CutPrefix(imported, "stillup/"); ok {
			return regexp.MustCompile(`^(` + l.allowed + `)`).MatchString(own)
		}
		return l.refusedLibraries == "" || !regexp.MustCompile(l.refusedLibraries).MatchString(imported)
	}
	return false
}

func TestImportsRunOneWay(t *testing.T) {
	_, files := parseRepository(t)
	for _, file := range files {
		if file.isTest() {
			continue
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if !mayImport(file.path, imported) {
				t.Errorf("%s imports %s, against the layout in docs/architecture.md", file.path, imported)
			}
		}
	}
}

func TestTheLayersRefuseAnImportInTheWrongDirection(t *testing.T) {
	for file, imported := range map[string]string{
		"internal/domain/monitor/spec.go":     "stillup/internal/probe",
		"internal/domain/report/spec.go":      "stillup/internal/config",
		"internal/pipeline/pings/pings.go":    "stillup/internal/service/monitors",
		"internal/service/monitors/create.go": "github.com/riverqueue/river",
		"app/dashboard/monitor.go":            "stillup/internal/service",
		"jobs/check.go":                       "stillup/internal/service",
	} {
		t.Run(file, func(t *testing.T) {
			if mayImport(file, imported) {
				t.Errorf("it may import %s", imported)
			}
		})
	}
}

func TestOnlyMainIsInTheRoot(t *testing.T) {
	_, files := parseRepository(t)
	for _, file := range files {
		if !strings.Contains(file.path, "/") && file.path != "main.go" {
			t.Errorf("%s belongs in a package", file.path)
		}
	}
}
